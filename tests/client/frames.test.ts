import { expect, test } from "bun:test";
import fc from "fast-check";
import { FrameReader } from "../../src/client/frame-reader.ts";
import { forAll } from "../support/index.ts";

function read(chunks: (string | Uint8Array)[], limit = 10_000) {
  const reader = new FrameReader(limit, () => {});
  return chunks.flatMap((chunk) => [...reader.read(Buffer.from(chunk))]);
}

const text = fc.string({ unit: fc.constantFrom("a", " ", ":", "é", "😀", "\ufeff", "\u2028", "data"), maxLength: 4 });
const maybe = <T>(values: fc.Arbitrary<T>) => fc.option(values, { nil: undefined });
const frame = fc.record({
  id: maybe(text),
  event: maybe(text.filter(Boolean)),
  comment: maybe(text),
  data: fc.array(text, { maxLength: 3 }),
});

test("frames are the same for any line endings and any split into chunks", () =>
  forAll(
    fc.record({
      frames: fc.array(frame, { maxLength: 5 }),
      endings: fc.array(fc.constantFrom("\n", "\r", "\r\n"), { minLength: 1 }),
      sizes: fc.array(fc.integer({ min: 1, max: 20 }), { minLength: 1 }),
      mark: fc.constantFrom("", "\ufeff"),
      unfinished: fc.constantFrom("", "id: lost", "id: lost\ndata: lost\r\n"),
    }),
    ({ frames, endings, sizes, mark, unfinished }) => {
      const field = (name: string, value?: string) => (value === undefined ? [] : [`${name}: ${value}`]);
      const lines = frames.flatMap(({ id, event, comment, data }) => [
        ...field("id", id),
        ...data.flatMap((line) => field("data", line)),
        ...field("", comment),
        ...field("event", event),
        "",
      ]);
      let wire: string = mark;
      for (const [index, line] of lines.entries()) {
        const ending = endings[index % endings.length];
        // CR, then a blank line that ends in LF, would be a single CRLF.
        wire += line + (line === "" && ending === "\n" && wire.endsWith("\r") ? "\r\n" : ending);
      }
      const chunks: Uint8Array[] = [];
      for (let rest = Buffer.from(wire + unfinished); rest.length > 0; ) {
        const size = sizes[chunks.length % sizes.length];
        chunks.push(rest.subarray(0, size));
        rest = rest.subarray(size);
      }
      expect(read(chunks)).toEqual(
        frames.map(({ id, event, data }) => ({ id, event, data: data.length > 0 ? data.join("\n") : undefined })),
      );
    },
    1000,
  ));

test("a frame that ends in CR is complete without another byte", () => {
  expect(read(["data: a\r\r"])).toMatchObject([{ data: "a" }]);
});

test("fields without a colon or a space count, unknown ones and an id with NUL do not", () => {
  expect(read(["data\n\nid\ndata:x\nother: y\n\nid: a\0b\n\n"])).toEqual([
    { id: undefined, event: undefined, data: "" },
    { id: "", event: undefined, data: "x" },
    { id: undefined, event: undefined, data: undefined },
  ]);
});

test("the limit is for one event, finished or not, and comments do not add up to it", () => {
  expect(read(["data: 1234\n\n".repeat(3), ": ping\n".repeat(50), "data: 1234\n\n"], 10)).toHaveLength(4);
  expect(() => read(["data: 12345\n\n"], 10)).toThrow("limit of 10");
  expect(() => read(["data: 1\n", "data", ": 2"], 10)).toThrow("limit of 10");
});
