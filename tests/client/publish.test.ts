import { expect, test } from "bun:test";
import { publish, RefusedError, subscribe } from "../../src/client/index.ts";
import { serve, until } from "../support/index.ts";
import { hangUp, mockServer, openStream, status, take } from "./support.ts";

test("a message and a batch give receipts whose ids a subscriber sees", async () => {
  const url = `${(await serve({ args: ["--store", "memory"] })).url}/sse/news`;
  const { id } = await publish(url, { event: "price", data: { euro: 1 } });
  const { ids = [] } = await publish(url, [{ data: "a" }, { data: "" }]);
  expect(await take(subscribe(`${url}?last=3`), 3)).toEqual([
    { id: String(id), event: "price", data: '{"euro":1}' },
    { id: String(ids[0]), event: "message", data: "a" },
    { id: String(ids[1]), event: "message", data: "" },
  ]);
});

test("a repeated idempotency key gets the first id", async () => {
  const url = `${(await serve({ args: ["--store", "memory"] })).url}/sse`;
  const send = () => publish(url, { data: "a" }, { idempotencyKey: "clé" });
  const { id } = await send();
  expect(await send()).toMatchObject({ id, duplicate: true });
});

test("a refusal has the status and the server's reason", async () => {
  const server = await serve({ script: `function publish(pub) return nil, 402, pub.req.headers.authorization end` });
  const error = await publish(`${server.url}/sse`, { data: "a" }, { token: "t" }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(RefusedError);
  expect(error).toMatchObject({ status: 402, reason: "Bearer t" });
});

test.each([
  ["a stream", openStream(`: ${"x".repeat(10_000)}\n\n`)],
  ["other JSON", status(200, "null", { "content-type": "application/json" })],
])("%s is not taken for a receipt", async (_, answer) => {
  const { url } = await mockServer(answer);
  await expect(publish(url, { data: "a" })).rejects.toBeInstanceOf(RefusedError);
});

test("an abort rejects", async () => {
  const { url, requests } = await mockServer(() => {});
  const stop = new AbortController();
  const outcome = publish(url, { data: "a" }, { signal: stop.signal }).catch((error) => error.name);
  await until(() => requests.length);
  stop.abort();
  expect(await outcome).toBe("AbortError");
});

test("a publish is not repeated when a reused connection breaks", async () => {
  const accept = status(202, '{"queued":0,"subscribers":0}', { "content-type": "application/json" });
  const { url, requests } = await mockServer(accept, hangUp, accept);
  await publish(url, { data: "a" });
  await expect(publish(url, { data: "b" })).rejects.toThrow();
  expect(requests).toHaveLength(2);
});
