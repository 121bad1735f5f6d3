import { describe, expect, test } from "bun:test";
import { engines, freePort } from "../../support/index.ts";

const HOOKS = ["startup", "tick", "publish", "subscribe", "catchup", "message", "timeout", "unsubscribe"];

describe.each(engines)("the hooks that exist before a script runs ($name)", (engine) => {
  test("can each be wrapped, and only accept", async () => {
    const server = await engine.serve(
      `for _, name in ipairs { ${HOOKS.map((name) => `"${name}"`).join(", ")} } do
        local inner = _G[name]
        _G[name] = function(...)
          local result = inner(...)
          print("ran " .. name)
          return result
        end
      end`,
      { args: ["--timeout", "1s", "--timeout-jitter", "0s", "--timeout-retry", "1234ms"] },
    );
    const stream = await server.subscribe();
    await server.publishData("x");
    expect((await stream.reply()).text).toBe(": ok\n\ndata: x\n\n: timeout\nretry: 1234\n\n");
    for (const name of HOOKS) await server.line(`ran ${name}`);
    expect(server.lines(/ (WARN|ERROR) /)).toEqual([]);
  });

  test("can be wrapped by a module and again in startup, or removed", async () => {
    const wrap = (text: string) =>
      `local inner = publish function publish(pub) pub.msg.data = pub.msg.data .. "${text}" return inner(pub) end`;
    const server = await engine.serve(`require "plugin" subscribe, message = nil function startup() ${wrap("1")} end`, {
      files: { "plugin.lua": wrap("2") },
    });
    const stream = await server.subscribe();
    await server.publishData("x");
    expect(await stream.received(1)).toEqual(["x12"]);
  });

  test("are never called if the script leaves them alone", async () => {
    const admin = `127.0.0.1:${await freePort()}`;
    const server = await engine.serve("function subscribe(sub) return sub end", { args: ["--admin-listen", admin] });
    const stream = await server.subscribe();
    await server.publishData("x");
    await stream.received(1);
    const metrics = await (await fetch(`http://${admin}/metrics`)).text();
    const counts = [...metrics.matchAll(/hook_calls_total\{hook="(\w+)"\} [1-9]/g)];
    expect(counts.map(([, hook]) => hook)).toEqual(["subscribe"]);
  });
});
