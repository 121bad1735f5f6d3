import { expect, test } from "bun:test";
import { parseServerUrl } from "../../src/cli/connection.ts";
import { run, serve } from "../support/index.ts";

test.each([
  ["localhost:1983/sse/news", "http://localhost:1983/sse/news"],
  ["localhost", "http://localhost/"],
  ["events/sse?from=http://a", "http://events/sse?from=http://a"],
  ["[::1]:1983/sse", "http://[::1]:1983/sse"],
  ["example.com:443/sse", "https://example.com/sse"],
  ["https://example.com/sse", "https://example.com/sse"],
])("the address %s means %s", (text, url) => {
  expect(parseServerUrl(text).href).toBe(url);
});

test.each(["hello", "/sse/news", "ftp://example.com", "http:/example.com", "localhost:99999", ""])(
  "%p is no address",
  (text) => {
    expect(() => parseServerUrl(text)).toThrow("localhost:1983/sse");
  },
);

test("publish and subscribe take a bare address, and publish its data as an argument", async () => {
  const address = `127.0.0.1:${(await serve({ args: ["--store", "memory"] })).port}/sse/news`;
  const published = await run({ args: ["publish", address, "hello"], env: { TINYSSE_DATA: "other" } }, "ignored\n");
  expect(published).toMatchObject({ status: 0, stderr: "" });
  expect((await run({ args: ["subscribe", `${address}?last=all`, "-n", "1"] })).stdout).toBe("hello\n");
});

test.each([
  [["hello", "--data", "x"], "given twice"],
  [["hello", "world"], 'unexpected argument "world"'],
  [["-H", "X-Key:", "secret"], "header without a value"],
])("publish with %p sends nothing", async (args, cause) => {
  const { url } = await serve();
  const { status, stderr } = await run({ args: ["publish", `${url}/sse`, ...args] });
  expect([status, stderr]).toEqual([2, expect.stringContaining(cause)]);
});
