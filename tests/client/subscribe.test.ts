import { describe, expect, test } from "bun:test";
import { type Reconnect, type SubscribeOptions, subscribe } from "../../src/client/index.ts";
import { until } from "../support/index.ts";
import { hangUp, mockServer, openStream, status, stream, take } from "./support.ts";

const QUICK = { retryMs: 0, maxBackoffMs: 1 };

async function reconnectsOf(url: string, options: SubscribeOptions): Promise<Reconnect[]> {
  const reconnects: Reconnect[] = [];
  await take(subscribe(url, { ...options, onReconnect: (reconnect) => reconnects.push(reconnect) }));
  return reconnects;
}

describe("the last event id", () => {
  test("stays with later events, as in a browser", async () => {
    const { url } = await mockServer(stream("data: a\n\nid: 1\nevent: e\ndata: b\n\ndata: c\n\n"), status(204));
    expect(await take(subscribe(url, QUICK))).toEqual([
      { id: "", event: "message", data: "a" },
      { id: "1", event: "e", data: "b" },
      { id: "1", event: "message", data: "c" },
    ]);
  });

  test.each([
    ["follows a frame with only an id", "id: 1\ndata: a\n\nid: 2\n\n", "2"],
    ["follows a frame that ends the stream with CR", "id: 2\r\r", "2"],
    ["ignores an unfinished frame", "id: 1\n\nid: 2\ndata: a\n", "1"],
    ["survives a stream without ids", "data: a\n\n", "start"],
    ["is reset by an empty one", "id: 1\n\nid:\n\n", undefined],
  ])("%s", async (_, text, sent) => {
    const { url, requests } = await mockServer(stream(text), status(204));
    const events = subscribe(url, { ...QUICK, headers: { "Last-Event-ID": "start" } });
    await take(events);
    expect(requests.map(({ headers }) => headers["last-event-id"])).toEqual(["start", sent]);
    expect(events.lastEventId).toBe(sent ?? "");
  });

  test("never runs ahead of the loop", async () => {
    const { url } = await mockServer(openStream("id: 1\ndata: a\n\nid: 2\ndata: b\n\n"));
    const events = subscribe(url);
    await take(events, 1);
    expect(events.lastEventId).toBe("1");
  });

  test("goes in the query when no header can carry it", async () => {
    const { url, requests } = await mockServer(status(204));
    await take(subscribe(url, { lastEventId: "a\x01" }));
    expect(requests[0]?.url).toBe("/events?last_event_id=a%01");
  });
});

describe("reconnecting", () => {
  test("waits as long as the server's retry says", async () => {
    const { url, requests } = await mockServer(stream("retry: 150\ndata: a\n\n"), status(204));
    expect(await reconnectsOf(url, QUICK)).toEqual([{ error: undefined, delayMs: 150 }]);
    expect((requests[1]?.at ?? 0) - (requests[0]?.at ?? 0)).toBeGreaterThan(145);
  });

  test("backs off after 5xx and network errors, up to the cap, until a stream works", async () => {
    // First, because fetch itself tries again when a reused connection hangs up.
    const failures = [hangUp, status(503), status(500)];
    const { url } = await mockServer(...failures, stream("data: a\n\n"), status(502), status(204));
    const delays = (await reconnectsOf(url, { retryMs: 0, maxBackoffMs: 500 })).map(({ delayMs }) => delayMs);
    const ceilings = [250, 500, 500, 0, 250];
    expect(delays).toHaveLength(ceilings.length);
    for (const [index, ceiling] of ceilings.entries()) expect(delays[index]).toBeWithin(ceiling / 2, ceiling + 1);
    expect(delays).not.toEqual(ceilings);
  });

  test("a stream that ends at once is a failure, with its comment as the cause", async () => {
    const { url } = await mockServer(stream(": too many subscribers\nretry: 0\n\n"), status(204));
    const [reconnect] = await reconnectsOf(url, {});
    expect(reconnect?.error?.message).toContain("too many subscribers");
    expect(reconnect?.delayMs).toBeGreaterThan(100);
  });

  test("Retry-After lengthens the wait, and an abort cuts it short", async () => {
    const { url } = await mockServer(status(503, "", { "retry-after": "3600" }));
    const stop = new AbortController();
    let waits = 0;
    const onReconnect = ({ delayMs }: Reconnect) => {
      waits = delayMs;
    };
    const loop = take(subscribe(url, { signal: stop.signal, onReconnect }));
    expect(await until(() => waits)).toBeGreaterThan(3_600_000);
    stop.abort();
    expect(await loop).toEqual([]);
  });
});

describe("the loop throws, and does not try again, for", () => {
  test.each([
    ["a 4xx in JSON", status(403, '{"error":"not yours"}'), { status: 403, reason: "not yours" }],
    ["a 4xx in plain text", status(404, "no such feed\n"), { status: 404, reason: "no such feed" }],
    [
      "a wrong content type",
      status(200, "<p>", { "content-type": "text/html" }),
      { status: 200, reason: "the content type is text/html, not text/event-stream" },
    ],
    ["an event past the limit", openStream(`data: ${"x".repeat(100)}`), { name: "RangeError" }],
  ])("%s", async (_, answer, error) => {
    const { url, requests } = await mockServer(answer);
    await expect(take(subscribe(url, { ...QUICK, maxEventLength: 50 }))).rejects.toMatchObject(error);
    expect(requests).toHaveLength(1);
  });

  test("a refusal whose body never ends", async () => {
    const { url } = await mockServer((response) => response.writeHead(400).write("x".repeat(20_000)));
    await expect(take(subscribe(url))).rejects.toMatchObject({ reason: "x".repeat(500) });
  });
});

describe("the connection closes", () => {
  test("on a break", async () => {
    const { url, requests } = await mockServer(openStream("data: a\n\n"));
    await take(subscribe(url), 1);
    await until(() => requests[0]?.isClosed);
  });

  test("on an abort, after which no event comes", async () => {
    const { url, requests } = await mockServer(openStream("data: a\n\ndata: b\n\n"));
    const stop = new AbortController();
    const seen = [];
    for await (const { data } of subscribe(url, { signal: stop.signal })) {
      seen.push(data);
      stop.abort();
      await until(() => requests[0]?.isClosed);
    }
    expect(seen).toEqual(["a"]);
  });

  test("on an abort while the stream is silent", async () => {
    const { url, requests } = await mockServer(openStream("id: 1\n\n"));
    const stop = new AbortController();
    const events = subscribe(url, { signal: stop.signal });
    const loop = take(events);
    await until(() => events.lastEventId);
    stop.abort();
    expect(await loop).toEqual([]);
    await until(() => requests[0]?.isClosed);
  });
});

test("the token, headers and a URL's password are sent", async () => {
  const { url, requests } = await mockServer(status(204));
  await take(subscribe(url, { token: "t", headers: new Headers({ "x-a": "1" }) }));
  await take(subscribe(url.replace("//", "//ada:p%40ss@")));
  expect(requests.map(({ headers }) => headers)).toMatchObject([
    { authorization: "Bearer t", "x-a": "1", accept: "text/event-stream" },
    { authorization: `Basic ${btoa("ada:p@ss")}` },
  ]);
});

test("a bad URL or token throws at once, without being quoted", async () => {
  const { url } = await mockServer(status(204));
  expect(() => subscribe("nowhere?secret")).toThrow(/^the URL must be a valid http:\/\/ or https:\/\/ URL$/);
  expect(() => subscribe(url, { token: "sec\nret" })).toThrow(/^the authorization header holds a control character$/);
});
