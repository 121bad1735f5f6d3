import { describe, expect, test } from "bun:test";
import { engines, runLua, type Server } from "../support/index.ts";

const logged = (server: Server) => server.lines(" > ").map((line) => line.replace(/^\S+ (\w+) +> /, "$1 "));

describe.each(engines)("log ($name)", (engine) => {
  test("each level has a plain and a formatting function, and --log-level filters them", async () => {
    const chunk = `local log = require "log"
      for _, level in ipairs {"error", "warn", "info", "debug", "trace"} do
        eq(log[level:upper()], level:upper())
        log[level]("> 100%s") log[level .. "f"]("> %d", 1) log.log(level, "> 2") log.logf(level:upper(), "> %s", 3)
      end`;
    const linesOf = (...levels: string[]) =>
      levels.flatMap((level) => ["100%s", 1, 2, 3].map((text) => `${level} ${text}`));
    expect(logged(await runLua(engine, chunk))).toEqual(linesOf("ERROR", "WARN", "INFO"));
    const verbose = await runLua(engine, chunk, { args: ["--log-level", "trace"] });
    expect(logged(verbose)).toEqual(linesOf("ERROR", "WARN", "INFO", "DEBUG", "TRACE"));
  });

  test("any bytes stay on one line", async () => {
    const server = await runLua(engine, String.raw`require("log").info "> a\nb\27é\255"`);
    expect(logged(server)).toEqual(["INFO a\\nb\\u001bé\\xff"]);
  });

  test("a mistake raises, even at a level that is not shown", () =>
    runLua(
      engine,
      `local log = require "log"
      raises('log.log: unknown level "loud"', log.log, "loud", "x")
      raises('log.logf: unknown level "loud"', log.logf, "loud", "x")
      raises("script.lua:4: log.tracef: bad argument", function() log.tracef("%d", "x") end)
      raises("log.debug: the text must be a string, got table", log.debug, {})`,
    ));
});
