import { expect, test } from "bun:test";
import fc from "fast-check";
import { MAX_LINE_BYTES, readLines } from "../../src/cli/input-lines.ts";
import { forAll } from "../support/index.ts";

async function linesOf(bytes: Buffer, size: number): Promise<string[]> {
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
  }
  return (await Array.fromAsync(readLines(chunks()))).flat();
}

const ENCODINGS = {
  plain: (text: string) => Buffer.from(text),
  marked: (text: string) => Buffer.from(`\ufeff${text}`),
  little: (text: string) => Buffer.from(`\ufeff${text}`, "utf16le"),
  big: (text: string) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
};

test("lines are the same in any encoding, with any line end and any split into chunks", () =>
  forAll(
    fc.record({
      // In UTF-16, the last three hold the bytes of a line end.
      lines: fc.array(fc.string({ unit: fc.constantFrom("a", " ", "😀", "\u0a05", "\u0100", "\u010a"), maxLength: 4 })),
      ending: fc.constantFrom("\n", "\r\n"),
      last: fc.constantFrom("", "z"),
      encoding: fc.constantFrom("plain", "marked", "little", "big"),
      size: fc.integer({ min: 1, max: 12 }),
    }),
    async ({ lines, ending, last, encoding, size }) => {
      const bytes = ENCODINGS[encoding](lines.map((line) => line + ending).join("") + last);
      expect(await linesOf(bytes, size)).toEqual(last ? [...lines, last] : lines);
    },
    1000,
  ));

test("UTF-16 without a mark is recognised", async () => {
  expect(await linesOf(Buffer.from("a\r\nb", "utf16le"), 1)).toEqual(["a", "b"]);
  expect(await linesOf(Buffer.from("\nb", "utf16le").swap16(), 1)).toEqual(["", "b"]);
});

test("a line past the limit is an error", async () => {
  const bytes = Buffer.from(`a\n${"x".repeat(MAX_LINE_BYTES + 1)}`);
  await expect(linesOf(bytes, 2 ** 22)).rejects.toThrow("line 2 is longer than");
});
