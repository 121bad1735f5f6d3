import { describe, expect, test } from "bun:test";
import { engines, range, type Server } from "../../support/index.ts";

async function subscribeInTurn(server: Server, ...queries: string[]) {
  const subscribers = [];
  for (const query of queries) subscribers.push(await server.subscribe(`/sse?${query}`));
  return subscribers;
}

/** Ways for one subscriber's hook to change `pub`. */
const CHANGES = {
  "a field of msg": "pub.msg.data = 'changed'",
  "the whole msg": "pub.msg = { data = 'changed' }",
  "a field set to nil": "pub.msg.id = nil pub.user.name = nil pub.flag = nil",
  "a comment": "pub.msg.comment[1] = 'changed'",
  "table.insert and table.sort": "table.insert(pub.msg.comment, 'more') table.sort(pub.user.roles)",
  "table.remove": "table.remove(pub.user.roles, 1)",
  "a header and the address": "pub.req.headers.host = 'changed' pub.req.addr.ip = nil",
  "a deep field": "pub.user.deep.deeper.value = 'changed'",
  "a new field": "pub.extra = { 1 }",
  "tables reached with pairs": "for _, value in pairs(pub) do if type(value) == 'table' then value.mark = 1 end end",
  "tables reached with next": "for _, value in next, pub.user do if type(value) == 'table' then value.mark = 1 end end",
  "pub's own fields reached with next":
    "for _, value in next, pub do if type(value) == 'table' then value.mark = 1 end end",
  "tables reached with ipairs": "for _, item in ipairs(pub.items) do item.price = 0 end",
  "fields cleared during pairs": "for name in pairs(pub.user) do pub.user[name] = nil end",
  rawset: "rawset(pub.user.deep, 'deeper', 1)",
  "a change after waiting": "local user = pub.user require('sleep')(1) user.name = 'changed'",
};

const ISOLATION = `
  local function dump(value)
    if type(value) ~= "table" then return tostring(value) end
    local parts = {}
    for key, item in pairs(value) do parts[#parts + 1] = key .. "=" .. dump(item) end
    table.sort(parts)
    return "{" .. table.concat(parts, ",") .. "}"
  end
  local function copy(value)
    if type(value) ~= "table" then return value end
    local result = {}
    for key, item in pairs(value) do result[key] = copy(item) end
    return result
  end
  local original, changed, change
  function publish(pub)
    pub.flag = true
    pub.user = { name = "ada", roles = { "b", "a" }, deep = { deeper = { value = 1 } } }
    pub.items = { { price = 5 } }
    change = assert(load("local pub = ... " .. pub.msg.data))
    local plain = copy(pub)
    original = dump(plain)
    change(plain)
    changed = dump(plain)
    return pub
  end
  function message(pub, sub)
    if sub.req.query == "changer" then change(pub) end
    local seen = dump(pub)
    return { msg = { data = seen == original and "original" or seen == changed and "changed" or seen } }
  end`;

describe.each(engines)("the message hook ($name)", (engine) => {
  test("delivers, changes or skips for each subscriber, and the reply counts them all", async () => {
    const server = await engine.serve(`function message(pub, sub)
      local query = sub.req.query
      if pub.msg.data == "end" or query == "same" then return pub end
      if query == "changed" then pub.msg.data = pub.msg.data .. "\\0!" return pub end
      if query == "comment" then pub.msg.comment[1] = "mine" return pub end
      if query == "unset" then pub.msg.id = nil return pub end
      if query == "retry" then pub.msg = { retry = 5 } return pub end
      if query == "empty" then pub.msg = {} return pub end
      if query == "false" then return false end
      if query == "text" then return "pub" end
      if query == "forged" then pub.msg.event = "a\\ndata: forged" return pub end
      if query == "error" then error("not for you") end
    end`);
    const frames = {
      changed: "id: 1\ndata: x\0!\n: c\n\n",
      comment: "id: 1\ndata: x\n: mine\n\n",
      unset: "data: x\n: c\n\n",
      retry: "retry: 5\n\n",
      ...{ nothing: "", empty: "", false: "", text: "", forged: "", error: "" },
      same: "id: 1\ndata: x\n: c\n\n",
    };
    const subscribers = await subscribeInTurn(server, ...Object.keys(frames));
    expect((await server.publish({ id: "1", data: "x", comment: "c" })).json?.subscribers).toBe(subscribers.length);
    await server.publishData("end");
    expect(await Promise.all(subscribers.map((subscriber) => subscriber.sees("end\n\n")))).toEqual(
      Object.values(frames).map((frame) => `: ok\n\n${frame}data: end\n\n`),
    );
    await server.line(/ERROR.*script\.lua:12: not for you/);
  });

  test("what it changes, at any depth and by any means, is for that one subscriber", async () => {
    const server = await engine.serve(ISOLATION);
    const subscribers = await subscribeInTurn(server, "before", "changer", "after");
    const outcomes: Record<string, unknown[]> = {};
    for (const [index, [name, data]] of Object.entries(CHANGES).entries()) {
      await server.publish({ id: "1", data, comment: "c" });
      outcomes[name] = await Promise.all(subscribers.map(async (one) => (await one.received(index + 1))[index]));
    }
    const isolated = ["original", "changed", "original"];
    expect(outcomes).toEqual(Object.fromEntries(Object.keys(CHANGES).map((name) => [name, isolated])));
  });

  test("a pub that the hook keeps stays that subscriber's own", async () => {
    const server = await engine.serve(`
      local latest
      function publish(pub) pub.user = { name = pub.msg.data } return pub end
      function message(pub, sub)
        if latest then latest.user.name, latest.msg.id = "spoilt", "spoilt" end
        latest = pub
        sub.first = sub.first or pub
        sub.first.owner = sub.first.owner or sub.req.query
        return { msg = { data = table.concat({ pub.user.name, pub.msg.id or "-", sub.first.msg.data, sub.first.owner }, " ") } }
      end`);
    const subscribers = await subscribeInTurn(server, "a", "b");
    await server.publishData("one", "two");
    expect(await Promise.all(subscribers.map((subscriber) => subscriber.received(2)))).toEqual([
      ["one - one a", "two - one a"],
      ["one - one b", "two - one b"],
    ]);
  });

  test("what publish added arrives intact: bytes, integers, functions, shared and cyclic tables", async () => {
    const server = await engine.serve(`
      function publish(pub)
        pub.req.headers.user = "ada"
        pub.bytes, pub.big, pub.off, pub.list = "\\0\\xff", math.maxinteger, false, { 1, 2, 3 }
        pub.greet = function() return "hello" end
        pub.object = setmetatable({}, { __index = { kind = "object" } })
        pub.ring = {}
        pub.ring.next, pub.alias = pub.ring, pub.ring
        return pub
      end
      function message(pub)
        print("got", pub.req.headers.user, pub.bytes == "\\0\\xff", pub.big, pub.off, #pub.list, pub.greet(),
          pub.object.kind, pub.ring.next == pub.ring, pub.alias == pub.ring, next(pub.req.addr) ~= nil)
      end`);
    await server.subscribe();
    await server.publishData("x");
    expect((await server.line(/^got|ERROR/)).replaceAll("\t", " ")).toBe(
      "got ada true 9223372036854775807 false 3 hello object true true true",
    );
  });

  test("without a publish hook it still sees the publisher's request", async () => {
    const server = await engine.serve("function message(pub, sub) return pub.req.query == sub.req.query and pub end");
    const subscriber = await server.subscribe("/sse?mine");
    await server.publish({ data: "other" }, "/sse?theirs");
    await server.publish({ data: "own" }, "/sse?mine");
    expect(await subscriber.received(1)).toEqual(["own"]);
  });

  test("waiting delays only its own subscriber, whose order is kept", async () => {
    const server = await engine.serve(`
      function publish(pub) released = released or pub.msg.data == "release" return pub end
      function message(pub, sub)
        while sub.req.query == "slow" and pub.msg.data == "1" and not released do require("sleep")(2) end
        return pub
      end`);
    const [slow, quick] = [await server.subscribe("/sse?slow"), await server.subscribe("/sse?quick")];
    await server.publishData("1", "2", "3");
    expect(await quick.received(3)).toEqual(["1", "2", "3"]);
    expect(slow.data).toEqual([]);
    await server.publishData("release");
    expect(await slow.before("release")).toEqual(["1", "2", "3"]);
  });

  test("messages still in the hook at the timeout go out before the stream ends", async () => {
    const server = await engine.serve(`function message(pub) require("sleep")(300) return pub end`, {
      args: ["-t", "400ms"],
    });
    const subscriber = await server.subscribe();
    await server.publishData("1", "2");
    expect((await subscriber.reply()).text).toBe(": ok\n\ndata: 1\n\ndata: 2\n\n: timeout\nretry: 0\n\n");
  });

  test("one error for many subscribers does not flood the log, nor hide another", async () => {
    const server = await engine.serve(`function message(pub)
      if pub.msg.data == "end" then return pub end
      error(pub.msg.data)
    end`);
    const subscribers = await Promise.all(range(50).map(() => server.subscribe()));
    await server.publishData(...Array(4).fill("common fault"), "rare fault", "end");
    for (const subscriber of subscribers) expect(await subscriber.before("end")).toEqual([]);
    await server.line("rare fault");
    expect(server.lines("common fault").length).toBeWithin(1, 10);
  });
});
