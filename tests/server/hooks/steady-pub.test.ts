import { describe, expect, test } from "bun:test";
import { engines, range } from "../../support/index.ts";

// Ways in which a script can still reach what a `pub` holds, once `publish` has returned.
const SETUP = `local tinysse, sleep = require "tinysse", require "sleep"
  local shared, last, released
  local function fill(pub)
    shared = { value = "before", inner = { value = "before" } }
    pub.value, pub.shared, pub.list, last = "before", shared, { shared.inner }, pub
    return pub
  end
  local function change()
    shared.value, shared.inner.value, last.value, last.added, released = "after", "after", "after", "after", true
    if last.req then last.msg.event, last.req.path, last.req.headers.host = "after", "after", "after" end
  end
  local function describe(pub)
    local parts = { pub.value, pub.shared.value, pub.shared.inner.value, pub.list[1].value, tostring(pub.added) }
    local is_changed = pub.msg.event or pub.req.path == "after" or pub.req.headers.host == "after"
    return { msg = { data = table.concat(parts, " ") .. (is_changed and " after" or "") } }
  end
  function publish(pub)
    if pub.msg.data == "change" then change() return { msg = { data = "change" } } end
    if pub.msg.data == "direct" then return fill(pub) end
    tinysse.publish({ data = "relayed" }, fill {})
    return {}
  end`;

const READERS = {
  "while it waits": `function message(pub)
    if pub.msg.data == "change" then return end
    repeat sleep(1) until released
    return describe(pub)
  end`,
  "after it has kept pub": `function message(pub, sub)
    if pub.msg.data == "change" then return describe(sub.kept) end
    sub.kept = pub
  end`,
};

describe.each(engines)("what message has been handed ($name)", (engine) => {
  test.each(Object.entries(READERS))("does not change %s", async (_, hook) => {
    const server = await engine.serve(`${SETUP}\nfunction subscribe(sub) released = false return sub end\n${hook}`);
    for (const data of ["direct", "through tinysse.publish"]) {
      for (const audience of [1, 3]) {
        const streams = await Promise.all(range(audience).map(() => server.subscribe()));
        await server.publishData(data, "change");
        for (const stream of streams) {
          expect(await stream.received(1), `${data}, ${audience}`).toEqual(["before before before before nil"]);
          stream.close();
        }
      }
    }
  });

  test("does not change when it is kept over many later messages", async () => {
    const server = await engine.serve(`local kept = {}
      function publish(pub) pub.note = { pub.msg.data } return pub end
      function message(pub)
        kept[#kept + 1] = pub
        if pub.msg.data ~= "end" then return end
        for index, each in ipairs(kept) do kept[index] = each.msg.data .. each.note[1] .. each.req.query end
        return { msg = { data = table.concat(kept, " ") } }
      end`);
    const stream = await server.subscribe();
    const texts = [...range(40).map(String), "end"];
    for (const data of texts) await server.publish({ data }, `/sse?${data}`);
    expect(await stream.received(1)).toEqual([texts.map((text) => text.repeat(3)).join(" ")]);
  });

  test("does not show what another subscriber's call does to a shared table", async () => {
    const server = await engine.serve(`local shared = { calls = 0 }
      function publish(pub) pub.shared = shared return pub end
      function message(pub)
        shared.calls = shared.calls + 1
        return { msg = { data = pub.shared.calls } }
      end`);
    const streams = [await server.subscribe(), await server.subscribe()];
    await server.publishData("a", "b");
    for (const stream of streams) expect(await stream.received(2)).toEqual(["0", "2"]);
  });

  test("still shares sub tables and objects that close, and changes to sub last", async () => {
    const server = await engine.serve(`local first
      local collected, closing = setmetatable({}, { __gc = function() end }), setmetatable({}, { __close = print })
      function subscribe(sub) first = first or sub return sub end
      function publish(pub) pub.held = { first, collected, closing } return pub end
      function message(pub, sub)
        sub.seen = (sub.seen or 0) + 1
        if pub.held[1] == first and pub.held[2] == collected and pub.held[3] == closing then
          return { msg = { data = sub.seen } }
        end
      end`);
    const stream = await server.subscribe();
    await server.publishData("a", "b");
    expect(await stream.received(2)).toEqual(["1", "2"]);
  });
});
