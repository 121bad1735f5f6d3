import { expect, test } from "bun:test";
import { join } from "node:path";
import fc from "fast-check";
import { Pieces } from "../../src/http/pipe/pieces.ts";
import {
  describeEachStore,
  forAll,
  needs,
  Program,
  Redis,
  range,
  serveWithStore,
  tempFolder,
  until,
} from "../support/index.ts";
import { finish, Producer, told, whole } from "./support.ts";

const NDJSON = { "content-type": "application/x-ndjson" };

describeEachStore("a pipe", (start) => {
  test("relays an event stream as it arrives, without its ids and comments", async () => {
    const server = await start();
    const reader = await server.subscribe("/sse/job");
    const producer = new Producer(server, "/sse/job?end", { "content-type": "text/event-stream" });
    producer.write(": ping\n\nid: 7\nevent: delta\ndata: a\ndata: b\n\n");
    await reader.received(1);
    const { json } = await producer.finish("data: [DONE]\n\n");
    await until(() => reader.complete);
    expect(told(reader.events)).toEqual(["a\nb", "[DONE]", "end:done"]);
    expect(json).toEqual({ published: 2, id: reader.events[1].id });
    expect([reader.events[0].event, reader.text.includes("id: 7\n")]).toEqual(["delta", false]);
  });

  test("answers a bad piece at once, keeps what came before, and tells readers", async () => {
    const script = `function publish(pub) if pub.msg.data == "0" then return nil, 422, "no zero" end return pub end`;
    const server = await start({ script, args: ["--max-body-size", "100", "--publish-key", "key"] });
    for (const [status, piece] of [
      [400, "{oops\n"],
      [413, "1".repeat(101)],
      [422, "0\n"],
    ]) {
      const producer = new Producer(server, `/sse/${status}?end`, { ...NDJSON, authorization: "Bearer key" });
      expect(await producer.write(`1\n\n2\n${piece}`).reply()).toMatchObject({
        status,
        json: { published: 2, line: 4 },
      });
      expect(await whole(server, `${status}`)).toEqual(["1", "2", "end:aborted"]);
    }
  });

  test("is alone on its channel, and is stopped by an end while it is silent", async () => {
    const server = await start();
    const reader = await server.subscribe("/sse/job");
    const producer = new Producer(server, "/sse/job?end").write("a\n");
    await reader.received(1);
    expect((await new Producer(server, "/sse/job?end").reply()).status).toBe(409);
    await finish(server, "job", "&reason=cancelled");
    expect(await producer.reply()).toMatchObject({ status: 409, json: { reason: "cancelled", published: 1 } });
  });

  test("is aborted when its producer hangs up or falls silent", async () => {
    const server = await start({ args: ["--pipe-timeout", "500ms"] });
    const reader = await server.subscribe("/sse/cut");
    const [cut, silent] = ["cut", "silent"].map((name) => new Producer(server, `/sse/${name}?end`).write("a\nhalf"));
    await reader.received(1);
    cut.hangUp();
    expect((await silent.reply()).status).toBe(408);
    for (const name of ["cut", "silent"]) expect(await whole(server, name)).toEqual(["a", "end:aborted"]);
  });
});

test("a pipe is slowed by --publish-rate, and loses nothing", async () => {
  const server = await serveWithStore("memory", { args: ["--publish-rate", "10/100ms"] });
  const lines = range(35).map(String);
  await new Producer(server, "/sse/job?end").finish(lines.join("\n"));
  expect(await whole(server, "job")).toEqual([...lines, "end:done"]);
});

test.each(["SIGKILL", "SIGTERM"])("a pipe on SQLite is aborted after %s and a restart", async (signal) => {
  const file = join(tempFolder(), "log.db");
  const server = await serveWithStore(file);
  const reader = await server.subscribe("/sse/job");
  new Producer(server, "/sse/job?end").write("a\n");
  await reader.received(1);
  await server.stop(signal);
  expect(await whole(await serveWithStore(file), "job")).toEqual(["a", "end:aborted"]);
});

needs("redis-server")("on several nodes", () => {
  test("another node aborts the pipe of one that was killed", async () => {
    const { url } = await new Redis().start();
    const [doomed, other] = await Promise.all([serveWithStore(url), serveWithStore(url)]);
    const reading = await fetch(`${other.url}/sse/job`);
    new Producer(doomed, "/sse/job?end").write("a\n");
    await until(async () => (await other.request("GET", "/sse/job?history")).json.messages.length);
    expect((await new Producer(other, "/sse/job?end").reply()).status).toBe(409);
    await doomed.stop("SIGKILL");
    expect(await reading.text()).toMatch(/data: a\n.*"reason":"aborted"/s);
  });
});

needs("curl")("text as tools write it", () => {
  const utf16 = Buffer.from("\ufeffé\r\n\r\n😀\r\n", "utf16le");
  test.each([
    ["CRLF", "é\r\n\r\n😀\r\n"],
    ["a progress bar's lone CR", "é\r\r😀\r"],
    ["a byte-order mark", "\ufeffé\n\n😀\n"],
    ["no final line break", "é\n\n😀"],
    ["UTF-16 from PowerShell", utf16],
    ["big-endian UTF-16", Buffer.from(utf16).swap16()],
  ])("%s", async (_, text) => {
    const server = await serveWithStore("memory");
    const curl = new Program({ command: ["curl"], args: ["-sT", "-", `${server.url}/sse/job?end`] });
    curl.child.stdin.end(text);
    expect(await whole(server, "job")).toEqual(["é", "", "😀", "end:done"]);
  });
});

function cutUp(type: string, body: Uint8Array, cuts: number[]) {
  const pieces = new Pieces(type, 24);
  const edges = [0, ...cuts.map((cut) => cut % (body.length + 1)).sort((a, b) => a - b), body.length];
  const read = [];
  try {
    for (const chunk of [...edges.slice(1).map((end, at) => body.subarray(edges[at], end)), undefined]) {
      for (const message of pieces.read(chunk)) read.push(message);
    }
  } catch (error) {
    read.push(`line ${pieces.line}: ${error.message}`);
  }
  return read;
}

test("bytes that are not UTF-8 become U+FFFD", () => {
  expect(cutUp("text/plain", Buffer.of(0x61, 0xff, 0x0a), [])).toEqual([{ data: "a\ufffd" }]);
});

test("a body cut into chunks anywhere gives the same messages", async () => {
  const part = fc.constantFrom(
    "\n",
    "\n\n",
    "\r",
    "\r\n",
    "é",
    "😀",
    "data: ",
    "event: e",
    ": c",
    "1",
    '"x"',
    "\ufeff",
    " ",
  );
  const cases = fc.record({
    type: fc.constantFrom("", "text/event-stream", "application/x-ndjson"),
    text: fc.array(part, { maxLength: 30 }).map((parts) => parts.join("")),
    encoding: fc.constantFrom("utf8", "utf16le", "latin1"),
    cuts: fc.array(fc.nat(), { minLength: 1, maxLength: 20 }),
  });
  const check = ({ type, text, encoding, cuts }) => {
    const body = Buffer.from(encoding === "utf16le" ? `\ufeff${text}` : text, encoding);
    expect(cutUp(type, body, cuts)).toEqual(cutUp(type, body, []));
  };
  await forAll(cases, check, 5000);
});
