import { expect, test } from "bun:test";
import {
  accepted,
  describeEachProtocol,
  describeEachStore,
  FLOOD,
  flood,
  range,
  resume,
  serve,
  until,
} from "../support/index.ts";

const BROWSER = { "user-agent": "Mozilla/5.0" };
const EVENT_SOURCE = { ...BROWSER, accept: "text/event-stream", "cache-control": "no-cache" };

test("an EventSource is told to come back where others get a 5xx or 429, and gets any other status as it is", async () => {
  const script = `function subscribe(sub) return nil, assert(tonumber(sub.req.query)), "not\\nnow" end`;
  const server = await serve({ script });
  const ask = (query, headers) => server.request("GET", `/sse?${query}`, { headers });
  for (const [query, status] of Object.entries({ 429: 429, 503: 503, broken: 500 })) {
    const reply = await ask(query, EVENT_SOURCE);
    expect([reply.status, reply.headers.get("content-type")]).toEqual([200, "text/event-stream"]);
    expect(reply.text).toMatch(/^(: .+\n)+retry: \d{4,5}\n\n$/);
    expect([(await ask(query, BROWSER)).status, (await ask(query, {})).status]).toEqual([status, status]);
  }
  for (const status of [204, 401, 403]) expect((await ask(status, EVENT_SOURCE)).status).toBe(status);
});

test("an EventSource's stream opens with a random retry of 1 to 3 s, and no other does", async () => {
  const server = await serve();
  const streams = await Promise.all(range(10).map(() => server.subscribe("/sse", EVENT_SOURCE)));
  const retries = await Promise.all(streams.map((stream) => until(() => stream.retries[0])));
  for (const retry of retries) expect(retry).toBeWithin(1000, 3001);
  expect(new Set(retries).size).toBeGreaterThan(1);
  expect(streams[0].text).toBe(`: ok\n\nretry: ${retries[0]}\n\n`);
  const other = await server.subscribe("/sse", BROWSER);
  await server.publishData("x");
  expect(await other.sees("x\n\n")).toBe(": ok\n\ndata: x\n\n");
});

test.each([
  ["/sse", {}, "no-cache", "text/event-stream"],
  ["/sse?plain=1", {}, "no-cache", "text/event-stream"],
  ["/sse", BROWSER, "no-cache, no-transform", "text/event-stream"],
  ["/sse", { "x-forwarded-for": "192.0.2.1" }, "no-cache, no-transform", "text/event-stream"],
  ["/sse", { via: "1.1 proxy" }, "no-cache, no-transform", "text/event-stream"],
  ["/sse", { "user-agent": "python-requests/2.32" }, "no-cache", "text/event-stream; charset=utf-8"],
  ["/sse?plain", {}, "no-cache", "text/event-stream; charset=utf-8"],
])("%s with %j gets %s and %s", async (path, headers, cacheControl, type) => {
  const stream = await (await serve()).subscribe(path, headers);
  expect([stream.headers.get("cache-control"), stream.headers.get("content-type")]).toEqual([cacheControl, type]);
});

test("replies say how long their connection may be reused, and a 404 names the paths that exist", async () => {
  const server = await serve({ args: ["-P", "/in", "-S", "/out"] });
  const replies = [await server.publish({ data: "x" }, "/in"), await server.request("OPTIONS", "/in")];
  replies.push(await server.request("GET", "/sse"));
  expect(replies.map(({ headers }) => headers.get("keep-alive"))).toEqual(Array(3).fill("timeout=5"));
  expect(replies[2].json.error).toMatch(/POST to \/in .* GET \/out/);
});

describeEachStore("streams for particular clients", (start) => {
  test("with ?positions, a position is an event that can be resumed from", async () => {
    const server = await start();
    const stream = await server.subscribe("/sse/a?positions&envelope");
    await stream.received(1);
    expect(stream.events).toEqual([{ id: expect.any(String), event: "tinysse:position", data: "{}" }]);
    await accepted(server, { data: "missed" }, "/sse/a");
    expect(await (await resume(server, stream.events[0].id, "/sse/a")).received(1)).toEqual(["missed"]);
  });

  test("with ?plain, only messages end in a blank line", async () => {
    const server = await start({ args: ["--keep-alive", "20ms"] });
    const { id } = await accepted(server, { data: "one" }, "/sse/a");
    const stream = await server.subscribe("/sse/a?plain&last=1");
    await accepted(server, { data: "other" }, "/sse/b");
    await stream.sees(": keep-alive\n: keep-alive\n");
    await server.stop();
    const { text } = await stream.reply();
    expect(text.replace(/^(: keep-alive|retry: \d+)\n/gm, "")).toBe(`: ok\nid: ${id}\ndata: one\n\n`);
    expect(stream.complete).toBe(true);
  });

  test("with ?plain, a gap at the start is 410 with its reason", async () => {
    const script = `function catchup(sub) assert(not sub.req.query:find "fail") end
      function unsubscribe() print "left" end`;
    const server = await start({ script, args: ["--retain-for", "a=1"] });
    const { ids } = await accepted(server, [{ data: "1" }, { data: "2" }, { data: "3" }], "/sse/a");
    const reasons = {
      "last_event_id=x": "unknown",
      [`last_event_id=${ids[0]}`]: "expired",
      "last=all": "expired",
      fail: "error",
    };
    for (const [query, reason] of Object.entries(reasons)) {
      expect(await server.request("GET", `/sse/a?plain&${query}`), query).toMatchObject({
        status: 410,
        json: { reason },
      });
    }
    await server.line("left", 4);
    expect(await (await resume(server, ids[1], "/sse/a?plain")).received(1)).toEqual(["3"]);
  });

  test("of several ids in a query, under any of their names, the newest that is known counts", async () => {
    const server = await start();
    const { ids } = await accepted(server, [{ data: "1" }, { data: "2" }, { data: "3" }]);
    for (const name of ["last_event_id", "lastEventId", "lastEventID", "Last-Event-ID", "evs_last_event_id"]) {
      const [newer, older] = [`${name}=${ids[1]}`, `last_event_id=${ids[0]}`];
      for (const query of [newer, `${older}&${newer}`, `${newer}&${older}&last_event_id=unknown`]) {
        expect(await (await server.subscribe(`/sse?${query}`)).received(1), query).toEqual(["3"]);
      }
    }
  });
});

describeEachProtocol("a later gap under ?plain", (serve) => {
  test("breaks the connection after what came before it, and nothing follows", async () => {
    const script = `function message(pub) assert(pub.msg.data ~= "bad") return pub end`;
    const server = await serve({ script, args: ["--store", "memory"] });
    const stream = await server.subscribe("/sse?plain");
    await server.publish([{ data: "before" }, { data: "bad" }, { data: "after" }]);
    await until(() => stream.closed);
    expect([stream.data, stream.complete, server.stderr]).toEqual([["before"], false, ""]);
  });

  test("does so for a slow reader without a store", async () => {
    const server = await serve({ args: ["--capacity", "8"] });
    const stream = await server.subscribe("/sse?plain");
    stream.pause();
    await flood(server);
    stream.resume();
    await until(() => stream.closed);
    expect([stream.events.length < FLOOD, stream.complete]).toEqual([true, false]);
    expect(stream.events.map(({ id }) => Number(id))).toEqual(range(stream.events.length));
  });
});
