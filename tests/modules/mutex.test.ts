import { describe, expect, test } from "bun:test";
import { engines, range, runLua } from "../support/index.ts";

describe.each(engines)("mutex ($name)", (engine) => {
  test("a lock gives all results, passes errors on and refuses to be taken twice", () =>
    runLua(
      engine,
      `local lock = require "mutex"()
      eq(table.pack(lock(function(...) return select("#", ...), nil, 3, nil end)), {0, nil, 3, n = 4})
      local problem = {}
      assert(select(2, pcall(lock, function() error(problem) end)) == problem)
      raises("already holds", lock, function() lock(print) end)
      raises("already holds", lock, function() coroutine.wrap(lock)(print) end)
      raises("mutex: the argument must be a function", lock, 1)
      local held = coroutine.create(lock)
      coroutine.resume(held, coroutine.yield) coroutine.close(held)
      -- gsub cannot wait, so this shows that a free lock does not.
      eq(("a"):gsub("a", function() return lock(function() return "b" end) end), "b")`,
    ));

  test("hooks take turns in the order they came", async () => {
    const server = await engine.serve(`local lock, sleep, arrived, served = require "mutex"(), require "sleep", 0, 0
      function publish(pub)
        arrived = arrived + 1
        local place = arrived
        lock(function() local seen = served sleep(3) served = seen + 1 assert(served == place) end)
        return pub
      end`);
    const replies = await Promise.all(range(30).map(() => server.publish({ data: "x" })));
    expect(replies.map((reply) => reply.status)).toEqual(range(30).map(() => 202));
  });

  test.each([
    ["fails", `lock(function() hold() error "no" end)`],
    ["runs past --script-timeout", "lock(function() hold() while true do end end)"],
    ["leaves a coroutine suspended inside", `coroutine.wrap(lock)(coroutine.yield) hold() error "no"`],
  ])("a hook that %s hands the lock on", async (_, body) => {
    const server = await engine.serve(
      `local lock, sleep, queued = require "mutex"(), require "sleep", false
      local function hold() print "held" repeat sleep(1) until queued end
      function publish(pub)
        if pub.msg.data == "first" then ${body} end
        queued = true
        return lock(function() return pub end)
      end`,
      { args: ["--script-timeout", "200ms"] },
    );
    const first = server.publish({ data: "first" });
    await server.line(/^held/);
    expect((await server.publish({ data: "second" })).status).toBe(202);
    expect((await first).status).toBe(500);
  });
});
