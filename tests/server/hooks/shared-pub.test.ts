import { describe, expect, test } from "bun:test";
import { engines, range } from "../../support/index.ts";

// A hook that only reads is shown one pub for all subscribers. Each way of writing or keeping it must rule that out.
const WRITERS = {
  "a field": "pub.msg.data = pub.msg.data .. sub.req.query",
  "a computed key": "pub.msg[key] = pub.msg.data .. sub.req.query",
  "a call": "append(pub, sub)",
  "a tail call": "do return append(pub, sub) end",
  "an iterator": "for _ in append, pub, sub do break end",
};

describe.each(engines)("the pub that message sees ($name)", (engine) => {
  test.each(Object.entries(WRITERS))("is each subscriber's own when changed through %s", async (_, statement) => {
    const server = await engine.serve(`
      local key = "data"
      local function append(pub, sub) pub.msg.data = pub.msg.data .. sub.req.query return pub end
      function message(pub, sub) ${statement} return pub end`);
    const streams = [await server.subscribe("/sse?a"), await server.subscribe("/sse?b")];
    await server.publishData("x");
    expect(await Promise.all(streams.map((stream) => stream.received(1)))).toEqual([["xa"], ["xb"]]);
  });

  test("has the same req for a read-only hook, however many subscribers read it", async () => {
    const server = await engine.serve(`function message(pub, sub)
      local req = pub.req
      if req.headers[sub.req.query] == req.query and req.headers == pub.req.headers and not req.claims then return pub end
    end`);
    const streams = await Promise.all(range(24).map((number) => server.subscribe(`/sse?x-${number % 2}`)));
    await server.publish({ data: "even" }, "/sse?yes", { "x-0": "yes", "x-1": "" });
    await server.publish({ data: "all" }, "/sse", { "x-0": "", "x-1": "" });
    const seen = await Promise.all(streams.map((stream) => stream.before("all")));
    expect(seen).toEqual(range(24).map((number) => (number % 2 ? [] : ["even"])));
  });

  test("keeps each subscriber's order when a read-only hook waits in a metamethod", async () => {
    const server = await engine.serve(`
      local sleep = require "sleep"
      local slow = { __index = function(_, data) sleep(data == "1" and 50 or 0) return data ~= "2" end }
      function subscribe(sub) sub.wants = setmetatable({}, slow) return sub end
      function message(pub, sub) if sub.wants[pub.msg.data] then return pub end end`);
    const streams = [await server.subscribe(), await server.subscribe()];
    await server.publishData("1", "2", "3");
    for (const stream of streams) expect(await stream.received(2)).toEqual(["1", "3"]);
  });
});
