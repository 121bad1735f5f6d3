import { describe, expect, test } from "bun:test";
import { type Engine, engines, runLua, type Server } from "../../support/index.ts";

const NOT_TEXT = ["false", "true", "{}", "{ {} }", "print", "coroutine.create(print)", '"\\xff"', '"\\xed\\xa0\\x80"'];
const NOT_A_DELAY = [...NOT_TEXT, '"soon"', '"1\\ndata: forged"', "-1", "0/0", "math.huge"];

// Each hook is on line 2, and returns the message that the request's x-msg header spells in Lua.
const BUILD = 'local function build(req) return load("return " .. req.headers["x-msg"])() end\n';
const HOOKS = {
  publish: "function publish(pub) pub.msg = pub.req.headers['x-msg'] and build(pub.req) or pub.msg return pub end",
  message: "function message(pub) pub.msg = pub.req.headers['x-msg'] and build(pub.req) or pub.msg return pub end",
  catchup: "function catchup(sub) return { build(sub.req) } end",
};
type Hook = keyof typeof HOOKS;

const FAILURES = { publish: "", message: "", catchup: 'event: tinysse:gap\ndata: {"reason":"error"}\n\n' };

/** Gives the server, and a function that tells what a stream gets when the hook returns a message. */
async function serveHook(engine: Engine, hook: Hook): Promise<[Server, (msg: string) => Promise<string>]> {
  const server = await engine.serve(BUILD + HOOKS[hook]);
  const written = async (msg: string) => {
    const stream = await server.subscribe("/sse", { "x-msg": msg });
    if (hook !== "catchup") await server.publish({ data: "original" }, "/sse", { "x-msg": msg });
    await server.publishData("end");
    const text = await stream.sees("data: end\n\n");
    stream.close();
    return text.slice(": ok\n\n".length, -"data: end\n\n".length);
  };
  return [server, written];
}

describe.each(engines)("a field that cannot be used ($name)", (engine) => {
  describe.each(Object.keys(HOOKS) as Hook[])("from %s", (hook) => {
    test("counts as absent", async () => {
      const [server, written] = await serveHook(engine, hook);
      for (const value of NOT_TEXT) {
        for (const [msg, frame] of [
          [`{ data = "x", id = ${value}, event = ${value}, comment = ${value}, channel = ${value} }`, "data: x\n\n"],
          [`{ event = "e", data = ${value}, comment = { "a", ${value}, 2 } }`, "event: e\n: a\n: 2\n\n"],
          [`{ data = ${value} }`, ""],
        ]) {
          expect(await written(msg), msg).toBe(frame);
        }
      }
      for (const value of NOT_A_DELAY) {
        expect(await written(`{ data = "x", retry = ${value} }`), value).toBe("data: x\n\n");
      }
      expect(server.lines(" ERROR ")).toEqual([]);
    });

    test("gets one warning for each field and cause, with the hook's file and line", async () => {
      const [server, written] = await serveHook(engine, hook);
      const mistakes = ["event = false", "event = {}", "id = false", 'id = "\\xff"', 'retry = "a"', "comment = { {} }"];
      for (const mistake of [...mistakes, ...mistakes]) await written(`{ data = "x", ${mistake} }`);
      await written('{ data = "x", id = 1, event = require("json").null, other = print }');
      await server.stop();
      expect(server.lines(" WARN ")).toEqual(
        mistakes.map((mistake) => expect.stringMatching(`script\\.lua:2: ${hook} .*msg\\.${mistake.split(" ")[0]} `)),
      );
    });

    test("fails if it could forge part of the stream, with one line in the log", async () => {
      const [server, written] = await serveHook(engine, hook);
      const forgeries = ['id = "a\\nb"', 'id = "a\\rb"', 'id = "a\\0"', 'event = "a\\nb"', 'event = "a\\rb"'];
      for (const field of [...forgeries, 'event = "tinysse:gap"']) {
        expect(await written(`{ data = "x", ${field} }`), field).toBe(FAILURES[hook]);
      }
      expect(await written('"text"')).toBe(FAILURES[hook]);
      await server.stop();
      const errors = server.lines(" ERROR ").filter((line) => !line.includes("more times"));
      expect(errors.length).toBeWithin(4, 8);
      for (const line of errors) expect(line).toMatch(new RegExp(`${hook} hook failed: .*script\\.lua:2:`));
    });
  });

  test("each hook warns of its own mistake", async () => {
    const server = await engine.serve(`function publish(pub) pub.msg.event = false return pub end
      function message(pub) pub.msg.event = false return pub end`);
    const streams = [await server.subscribe(), await server.subscribe()];
    await server.publishData("1", "2");
    for (const stream of streams) expect(await stream.received(2)).toEqual(["1", "2"]);
    await server.stop();
    expect(server.lines(" WARN ")).toEqual([
      expect.stringContaining("script.lua:1: publish"),
      expect.stringContaining("script.lua:2: message"),
    ]);
  });

  test.each(["message", "catchup"] as const)("channel means nothing in what %s returns", async (hook) => {
    const [server, written] = await serveHook(engine, hook);
    for (const channel of ['"other"', '"not a name"', '"a\\nb"', "7", ...NOT_TEXT]) {
      expect(await written(`{ data = "x", channel = ${channel} }`), channel).toBe("data: x\n\n");
    }
    expect(await written('{ channel = "other" }')).toBe("");
    await server.stop();
    expect(server.lines(/ (WARN|ERROR) /)).toEqual([]);
  });

  test("catchup may return a database's rows, whatever their columns", async () => {
    const server = await engine.serve(`local db = require("sqlite").open ":memory:"
      db:exec [[create table log (id integer, channel text, event text, data, retry, seen real);
        insert into log values (1, '#general', null, 'a', null, 0.5), (2, null, x'ff', 2.5, 'never', 1)]]
      function catchup() return db:query "select * from log order by id" end`);
    expect(await (await server.subscribe()).sees("2.5\n\n")).toBe(": ok\n\nid: 1\ndata: a\n\nid: 2\ndata: 2.5\n\n");
  });

  test("an envelope names the channel of the publish, and none for a message from catchup", async () => {
    const server = await engine.serve(`
      function catchup() return { { channel = "other", data = "old" } } end
      function message(pub) pub.msg.channel, pub.msg.data = "other", "new" return pub end`);
    const stream = await server.subscribe("/sse/news?envelope=1");
    await server.publish({ data: "x" }, "/sse/news");
    expect((await stream.received(2)).map((text) => JSON.parse(text))).toMatchObject([
      { channel: "", data: "old" },
      { channel: "news", data: "new" },
    ]);
  });

  test("tinysse.publish and tinysse.send take false as absent, and raise on other types", async () => {
    const server = await engine.serve(`local tinysse = require "tinysse"
      local function msg(data) return { data = data, id = false, event = false, comment = false, retry = false, channel = false } end
      function catchup(sub)
        for _, field in ipairs { "id", "event", "data", "comment", "retry" } do
          for _, value in ipairs { true, { {} }, print, "\\xff" } do
            local wrong = msg "x"
            wrong[field] = value
            assert(select(2, pcall(tinysse.send, sub, wrong)):find("tinysse.send: msg." .. field))
            assert(select(2, pcall(tinysse.publish, wrong)):find("tinysse.publish: msg." .. field))
          end
        end
        tinysse.send(sub, msg "sent")
        tinysse.publish(msg "published")
      end`);
    expect(await (await server.subscribe()).sees("published\n\n")).toBe(": ok\n\ndata: sent\n\ndata: published\n\n");
    await runLua(engine, 'raises("empty", require("tinysse").publish, { data = false })');
  });
});
