import { expect, test } from "bun:test";
import { publish, subscribe } from "../../src/client/index.ts";
import { makeToken, SECRET, serve } from "../support/index.ts";
import { mockServer, status, stream, take } from "./support.ts";

const sentTokens = ({ requests }) => requests.map(({ headers }) => headers.authorization);

function countingSource() {
  const asked = [];
  return { asked, token: async ({ wasRefused }) => `t${asked.push(wasRefused)}` };
}

test("a token function is asked at each connection, and once more after each 401", async () => {
  const server = await mockServer(status(401), stream("id: 1\ndata: a\n\n"), status(401), stream("data: b\n\n"));
  const { asked, token } = countingSource();
  const events = await take(subscribe(server.url, { token, retryMs: 0 }), 2);
  expect(events.map(({ data }) => data)).toEqual(["a", "b"]);
  expect(asked).toEqual([false, true, false, true]);
  expect(sentTokens(server)).toEqual(["Bearer t1", "Bearer t2", "Bearer t3", "Bearer t4"]);
  expect(server.requests[3].headers["last-event-id"]).toBe("1");
});

test.each([
  ["a second 401", 401, countingSource().token, 2],
  ["a 403", 403, countingSource().token, 1],
  ["a 401 to a fixed token", 401, "fixed", 1],
])("%s is final", async (_, code, token, tries) => {
  const server = await mockServer(status(code));
  await expect(take(subscribe(server.url, { token }))).rejects.toMatchObject({ status: code });
  await expect(publish(server.url, { data: "x" }, { token })).rejects.toMatchObject({ status: code });
  expect(server.requests.length).toBe(2 * tries);
});

test("a subscription outlasts a token function that fails", async () => {
  const server = await mockServer(stream("data: a\n\n"));
  const errors = [];
  const token = () => (errors.length === 0 ? Promise.reject(new TypeError("login is down")) : "t");
  const onReconnect = ({ error }) => void errors.push(error.message);
  await take(subscribe(server.url, { token, onReconnect, retryMs: 0, maxBackoffMs: 0 }), 1);
  expect([errors, sentTokens(server)]).toEqual([["login is down"], ["Bearer t"]]);
});

test.each([
  ["secret\n", "the token holds a control character"],
  [{ token: "secret" }, "the token function must give a string, not object"],
])("the unusable token %j is an error that does not quote it", async (given, message) => {
  const server = await mockServer(status(204));
  await expect(take(subscribe(server.url, { token: () => given }))).rejects.toMatchObject({ message });
  expect(server.requests).toEqual([]);
});

test("a function that gives nothing sends no token", async () => {
  const server = await mockServer(status(204));
  await take(subscribe(server.url, { token: () => null }));
  expect(sentTokens(server)).toEqual([undefined]);
});

test("an abort does not wait for the token function", async () => {
  const server = await mockServer(status(204));
  const aborter = new AbortController();
  const token = () => new Promise<string>(() => aborter.abort());
  expect(await take(subscribe(server.url, { token, signal: aborter.signal }))).toEqual([]);
  await expect(publish(server.url, {}, { token, signal: aborter.signal })).rejects.toMatchObject({
    name: "AbortError",
  });
  expect(server.requests).toEqual([]);
});

test("a position event moves the last id, and is not handed on", async () => {
  const server = await mockServer(stream("id: 7\nevent: tinysse:position\ndata: {}\n\n"), status(204));
  expect(await take(subscribe(server.url, { retryMs: 0, maxBackoffMs: 0 }))).toEqual([]);
  expect(server.requests[1].headers["last-event-id"]).toBe("7");
});

test("a stream outlives its token, and misses nothing that was published during the renewal", async () => {
  const server = await serve({ args: ["--store", "memory", "--jwt-key", SECRET] });
  const url = `${server.url}/sse/news`;
  const lasting = (seconds: number) =>
    makeToken({ exp: Date.now() / 1000 + seconds, tinysse: { subscribe: ["news"], publish: ["news"] } });
  const publisher = { token: ({ wasRefused }) => lasting(wasRefused ? 60 : -60) };
  const events = subscribe(`${url}?positions`, {
    async token() {
      if (!events.lastEventId) return lasting(1.5);
      await publish(url, { data: "meanwhile" }, publisher);
      return lasting(60);
    },
  });
  expect(await take(events, 1)).toMatchObject([{ event: "message", data: "meanwhile" }]);
});
