import { describe, expect, test } from "bun:test";
import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describeEachStore, engines, flood, needs, range, serve, until } from "../support/index.ts";

const version = (n, { subscribe = "", more = "" } = {}) => `
local tinysse, sleep = require "tinysse", require "sleep"
function startup() print("startup ${n}") end
function subscribe(sub) print("subscribe ${n} " .. sub.req.query) ${subscribe} sub.tag = "v${n}" return sub end
function unsubscribe(sub) print("unsubscribe ${n} " .. sub.tag) end
function publish(pub) pub.note = "p${n}" return pub end
function message(pub, sub) pub.msg.data = table.concat({ pub.msg.data, pub.note, sub.tag }, " ") return pub end
${more}`;

const save = (server, text, name = "script.lua") => writeFileSync(join(server.folder, name), text);

async function reload(server, script, awaited = "Reloaded") {
  const before = server.lines(awaited).length;
  save(server, script);
  server.child.kill("SIGHUP");
  return server.line(awaited, before + 1);
}

needs("POSIX")("SIGHUP", () => {
  describe.each(engines)("on the $name", (engine) => {
    test("moves each open stream to a fresh state", async () => {
      const server = await engine.serve(version(1, { more: "leftover = true" }));
      const stream = await server.subscribe("/sse?a");
      await server.publishData("x");
      await reload(
        server,
        version(2, { more: "assert(not leftover) function catchup() return {{data = 'again'}} end" }),
      );
      await server.publishData("y");
      expect(await stream.received(2)).toEqual(["x p1 v1", "y p2 v2"]);
      await server.stop();
      expect(server.lines(/^[a-z]/)).toEqual([
        "startup 1",
        "subscribe 1 a",
        "startup 2",
        "unsubscribe 1 v1",
        "subscribe 2 a",
        "unsubscribe 2 v2",
      ]);
    });
  });

  test.each([
    ["does not compile", "local = 1", /script\.lua:1:/],
    ["fails in startup", 'function startup() error("no") end function tick() print("tick") end', /script\.lua:1: no/],
    ["never finishes loading", "while true do end", /computed for over/],
  ])("a script that %s is logged, and the old one goes on", async (_, script, cause) => {
    const server = await serve({ script: version(1) });
    const stream = await server.subscribe();
    expect(await reload(server, script, "Reload failed")).toMatch(cause);
    await server.publishData("x");
    expect(await stream.received(1)).toEqual(["x p1 v1"]);
    expect(server.lines(/^(unsubscribe|tick)/)).toEqual([]);
  });

  test("the old script serves while the new startup waits, and a later reload replaces that one", async () => {
    const server = await serve({ script: version(1) });
    const stream = await server.subscribe();
    await reload(server, 'function startup() print("stuck") require "sleep"(1e9) end', "stuck");
    await server.publishData("x");
    await reload(server, version(3));
    await server.publishData("y");
    expect(await stream.received(2)).toEqual(["x p1 v1", "y p3 v3"]);
    expect(server.lines("ERROR")).toEqual([]);
  });

  test("a stream that the new script refuses gets nothing more, and is told why", async () => {
    const server = await serve({ script: "" });
    const stream = await server.subscribe();
    await reload(server, 'function subscribe() require "sleep"(1500) return nil, 403, "banned" end');
    await server.publishData("secret");
    expect((await stream.reply()).text).toContain(": banned\n");
    expect(stream.data).not.toContain("secret");
  });

  test("channels are the URL's and those that the new script joins, with nothing lost while it waits", async () => {
    const joins = (...names) => names.map((name) => `tinysse.join(sub, "${name}")`).join(" ");
    const server = await serve({
      script: version(1, { subscribe: `${joins("old", "both")} tinysse.leave(sub, "url")` }),
    });
    const stream = await server.subscribe("/sse/url");
    await reload(server, version(2, { subscribe: `sleep(1500) ${joins("both")}` }), "subscribe 2");
    const send = () => server.publish(["old", "both", "url"].map((channel) => ({ channel, data: channel })));
    await send();
    await stream.received(2);
    await send();
    expect(await stream.received(4)).toEqual(["both p2 v2", "url p2 v2", "both p2 v2", "url p2 v2"]);
  });

  test("a subscriber that arrives or leaves during a reload is unsubscribed once by each state", async () => {
    const server = await serve({ script: version(1, { subscribe: "sleep(300)" }) });
    const connection = server.connect();
    connection.send("GET", "/sse");
    await server.line("subscribe 1");
    await reload(server, version(2, { subscribe: "sleep(100)" }));
    await until(() => connection.text.includes(": ok"));
    await reload(server, version(3, { subscribe: "sleep(300)" }), "subscribe 3");
    connection.close();
    await server.line("unsubscribe 3");
    await server.stop();
    expect(server.lines("unsubscribe")).toEqual(["unsubscribe 1 v1", "unsubscribe 2 v2", "unsubscribe 3 v3"]);
  });

  test("a message that the old publish hook lets through late keeps its fields", async () => {
    const slow = 'function publish(pub) print("held") sleep(400) pub.note = "late" return pub end';
    const server = await serve({ script: version(1, { more: slow }) });
    const stream = await server.subscribe();
    const reply = server.publish({ data: "x" });
    await server.line("held");
    await reload(server, version(2, { subscribe: "sleep(1000)" }));
    expect((await reply).status).toBe(202);
    expect(await stream.received(1)).toEqual(["x late v2"]);
  });

  test("a publish hook that sends to each subscriber finds those that are still moving", async () => {
    const more =
      "function publish(pub) for _, sub in ipairs(tinysse.subscribers()) do tinysse.send(sub, pub.msg) end end";
    const server = await serve({ script: version(1, { more }) });
    const stream = await server.subscribe();
    await reload(server, version(2, { more, subscribe: "sleep(200)" }));
    await server.publish({ data: "direct" });
    expect(await stream.received(1)).toEqual(["direct"]);
  });

  test("a reader that lags behind the store gets nothing newer than the reload that refuses it", async () => {
    const server = await serve({ script: "", args: ["--store", "memory", "--capacity", "8"] });
    const stream = await server.subscribe();
    stream.pause();
    await flood(server);
    await reload(server, 'function subscribe() return nil, 403, "revoked" end');
    await server.publishData("secret");
    stream.resume();
    expect((await stream.reply()).text).toContain(": revoked\n");
    expect(stream.data.includes("secret")).toBe(false);
  });

  test("only the new script ticks", async () => {
    const ticking = (n) => `function tick(count) print("tick ${n} " .. count) end`;
    const server = await serve({ script: ticking(1), args: ["--script-tick", "5ms"] });
    await reload(server, ticking(2));
    await server.line("tick 2 20");
    expect(server.stdout.split("Reloaded")[1]).not.toContain("tick 1");
  });

  test("without a script it changes nothing", async () => {
    const server = await serve();
    server.child.kill("SIGHUP");
    await server.line("no script to reload");
    await server.publishData("x");
  });

  const losesNothing = (start) =>
    test("lose no message and keep the order", async () => {
      const waits = {
        subscribe: "sleep(sub.req.query * 7)",
        more: "local plain = message function message(pub, sub) sleep(0) return plain(pub, sub) end",
      };
      const server = await start({ script: version(0, waits) });
      const streams = await Promise.all(range(8).map((n) => server.subscribe(`/sse?${n}`)));
      const sent = range(300).map(String);
      const publishing = server.publishData(...sent);
      for (const n of range(6)) await reload(server, version(n, n % 2 ? {} : waits));
      await publishing;
      for (const stream of streams)
        expect((await stream.received(300)).map((data) => data.split(" ")[0])).toEqual(sent);
      expect(server.lines("ERROR")).toEqual([]);
    });
  losesNothing(serve);
  describeEachStore("reloads under traffic", losesNothing);
});

test("--watch reloads on a save in place, a save by rename, a saved module, and after a broken save", async () => {
  const script = (n) => `local shown = "script ${n} " .. require "part" function startup() print(shown) end`;
  const server = await serve({ args: ["--watch"], script: script(1), files: { "part.lua": 'return "a"' } });
  await server.line("script 1 a");
  save(server, script(2));
  await server.line("script 2 a");
  save(server, script(3), "draft");
  renameSync(join(server.folder, "draft"), join(server.folder, "script.lua"));
  await server.line("script 3 a");
  save(server, "return return", "part.lua");
  await server.line("Reload failed");
  save(server, 'return "b"', "part.lua");
  await server.line("script 3 b");
  expect(server.lines(/^script/)).toHaveLength(4);
  save(server, 'print(require "later")');
  await server.line("Reload failed", 2);
  save(server, 'return "now there"', "later.lua");
  await server.line("now there");
});
