import { describe, expect, test } from "bun:test";
import { engines, range } from "../../support/index.ts";

/** Runs a message's data as Lua inside the publish hook, and delivers what it returns. */
const EVAL = `sleep = require "sleep"
function publish(pub)
  local results = table.pack(assert(load(pub.msg.data))())
  for index = 1, results.n do results[index] = tostring(results[index]) end
  pub.msg.data = table.concat(results, " ")
  return pub
end`;

describe.each(engines)("a waiting hook ($name)", (engine) => {
  test("may be inside pcall or the script's own coroutines, which behave as ever", async () => {
    const server = await engine.serve(EVAL);
    const subscriber = await server.subscribe();
    for (const [code, result] of [
      ["return pcall(function() sleep(1) return 1, nil, 3 end)", "true 1 nil 3"],
      ["return pcall(function() sleep(1) error('late', 0) end)", "false late"],
      ["return xpcall(function() sleep(1) error('late', 0) end, string.upper)", "false LATE"],
      ["return coroutine.resume(coroutine.create(function(a) sleep(1) return a, nil end), 1)", "true 1 nil"],
      ["return coroutine.resume(coroutine.create(function() sleep(1) error('late', 0) end))", "false late"],
      [
        `local sum = 0
         for n in coroutine.wrap(function() for n = 1, 3 do sleep(1) coroutine.yield(n) end end) do sum = sum + n end
         return sum`,
        "6",
      ],
      [
        `local co = coroutine.wrap(function() local got = coroutine.yield("a") sleep(1) return got end)
         return co(), co("b")`,
        "a b",
      ],
      ["return coroutine.wrap(function() return coroutine.wrap(function() sleep(1) return 'in' end)() end)()", "in"],
      ["local co = coroutine.create(function() sleep(1) end) coroutine.resume(co) return coroutine.status(co)", "dead"],
      [
        `local closed
         do local _ <close> = setmetatable({}, { __close = function() sleep(1) closed = true end }) end
         return closed`,
        "true",
      ],
      ["return pcall(coroutine.wrap(function() sleep(1) error('late', 0) end))", "false late"],
    ] as const) {
      subscriber.events.length = 0;
      await server.publishData(code);
      expect(await subscriber.received(1), code).toEqual([result]);
    }
  });

  test("lets other hooks run, and any number wait at once", async () => {
    const server = await engine.serve(`
      local sleep, uuid = require "sleep", require "uuid"
      local waiting = 0
      function publish(pub)
        waiting = waiting + 1
        repeat sleep(5) until waiting == 100
        pub.msg.id = uuid()
        return pub
      end`);
    const subscriber = await server.subscribe();
    const texts = range(100).map(String);
    await Promise.all(texts.map((text) => server.publishData(text)));
    expect((await subscriber.received(100)).sort()).toEqual(texts.sort());
    expect(new Set(subscriber.events.map(({ id }) => id)).size).toBe(100);
  });
});

describe.each(engines)("--script-timeout ($name)", (engine) => {
  const args = ["--script-timeout", "50ms"];
  const SPIN = "local function spin() while true do end end";
  const COMPUTE = "local function compute(s) local stop = os.clock() + s repeat until os.clock() > stop end";

  test.each([
    ["a plain loop", "spin()"],
    ["a loop after a wait", "sleep(1) spin()"],
    ["a loop in pcall", "pcall(spin)"],
    ["pcall in a loop", "while true do pcall(spin) end"],
    ["xpcall with a looping handler", "while true do xpcall(spin, spin) end"],
    ["a loop in a coroutine", "coroutine.resume(coroutine.create(spin))"],
    ["coroutines in a loop", "while true do pcall(coroutine.wrap(spin)) end"],
    ["a coroutine made while loading", "coroutine.resume(early)"],
    ["an endless generator", "for _ in coroutine.wrap(function() while true do coroutine.yield(1) end end) do end"],
    ["pcall and then a wait", "while true do pcall(spin) sleep(1) end"],
    ["a looping __close", "local _ <close> = setmetatable({}, { __close = spin }) spin()"],
    ["a loop in a callback", "table.sort({ 1, 2 }, spin)"],
    ["a loop in load's reader", "while true do load(spin) end"],
  ])("stops %s, and the server goes on", async (_, runaway) => {
    const server = await engine.serve(
      `${SPIN} local sleep, early = require "sleep", coroutine.create(spin)
      function publish(pub)
        if pub.msg.data == "run away" then ${runaway} end
        assert(not pcall(error))
        return pub
      end`,
      { args },
    );
    expect((await server.publish({ data: "run away" })).status).toBe(500);
    await server.line("ERROR");
    await server.line(/script\.lua:[13]:/);
    await server.publishData("fine");
  });

  test("guards every other hook, and a runaway message hook costs only its own delivery", async () => {
    const server = await engine.serve(
      `${SPIN}
      function tick(count) if count == 1 then spin() end end
      function subscribe(sub) return sub.req.query == "subscribe" and spin() or sub end
      function catchup(sub) return sub.req.query == "unlucky" and spin() or {} end
      function message(pub, sub) return sub.req.query == "unlucky" and spin() or pub end
      function timeout() spin() end
      function unsubscribe() print("left") spin() end`,
      { args: [...args, "-t", "800ms", "-r", "9ms"] },
    );
    expect((await server.request("GET", "/sse?subscribe")).status).toBe(500);
    const [unlucky, lucky] = [await server.subscribe("/sse?unlucky"), await server.subscribe()];
    await server.publishData("x");
    await Promise.all([unlucky.reply(), lucky.reply(), server.line(/^left/, 2)]);
    expect(unlucky).toMatchObject({ data: ['{"reason":"error"}'], retries: [9] });
    expect(lucky).toMatchObject({ data: ["x"], retries: [9] });
    await server.publishData("still up");
  });

  test("counts neither loading, startup, waiting nor other subscribers' calls", async () => {
    const server = await engine.serve(
      `${COMPUTE}
      compute(0.25)
      function startup() compute(0.25) end
      function publish(pub)
        require("sleep")(250)
        for _ = 1, 15 do compute(0.02) require("sleep")(0) end
        return pub
      end
      function message(pub) compute(0.02) return pub end`,
      { args: ["--script-timeout", "200ms"] },
    );
    const subscribers = await Promise.all(range(15).map(() => server.subscribe()));
    await server.publishData("x");
    for (const subscriber of subscribers) expect(await subscriber.received(1)).toEqual(["x"]);
  });

  test("0s is unlimited", async () => {
    const server = await engine.serve(`${COMPUTE} function publish(pub) compute(0.1) return pub end`, {
      args: ["--script-timeout", "0s"],
    });
    expect((await server.publish({ data: "x" })).status).toBe(202);
  });
});
