import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { findIntendedHook, HOOK_NAMES } from "../../src/script/hooks/hook-names.ts";
import { run } from "../support/index.ts";

const check = (source: string | Uint8Array, path = "a.lua") =>
  run({ args: ["check", path], files: { [path]: source } });

test("a script is compiled and not run", async () => {
  const outcome = { status: 0, stdout: "a.lua compiles\n", stderr: "" };
  expect(await check(`print("ran") error("ran") function publish(pub) return pub end`)).toMatchObject(outcome);
});

test.each([
  ["plain", "\nlocal = 1"],
  ["with a BOM, #! and CRLF", "\ufeff#!/usr/bin/env tinysse\r\nlocal = 1"],
  ["in UTF-16", Buffer.from("\ufeff\nlocal = 1", "utf16le")],
  ["in Latin-1", Buffer.from("-- é\nlocal = 1", "latin1")],
])("a syntax error exits 1 with the whole path and the line: %s", async (_, source) => {
  const path = `${"long".repeat(20)}/bad.lua`;
  const stderr = `tinysse: ${path}:2: <name> expected near '='\n`;
  expect(await check(source, path)).toMatchObject({ status: 1, stdout: "", stderr });
});

test("a missing file exits 1, and a missing argument 2", async () => {
  const stderr = expect.stringMatching(/^tinysse: cannot read the script gone\.lua.*\n$/);
  expect(await run({ args: ["check", "gone.lua"] })).toMatchObject({ status: 1, stderr });
  expect((await run({ args: ["check"] })).status).toBe(2);
});

test("a global function that is nearly a hook gets a warning with its line", async () => {
  const { status, stderr } = await check(
    [
      "--[[ function subcribe()\r\n]] function subcribe(sub)",
      "end",
      `local dashes = "--" Publish = function() end`,
      "do local on_message end function on_message() end",
      "function _G.catch_up() end",
    ].join("\r\n"),
  );
  expect(status).toBe(0);
  expect([...stderr.matchAll(/a\.lua:(\d+): warning: .*"(\w+)".*"(\w+)"/g)].map((match) => match.slice(1))).toEqual([
    ["2", "subcribe", "subscribe"],
    ["4", "Publish", "publish"],
    ["5", "on_message", "message"],
    ["6", "catch_up", "catchup"],
  ]);
});

test("locals, fields, comments, strings and other values get none", async () => {
  const source = `
    local function subcribe() end
    local Publish = function() end
    local on_message; function on_message() end
    local M = { on_tick = function() end }
    function M.Timeout() end function M:Startup() end M.Catchup = function() end
    -- function messages() end
    print("function messages() \\" function messages()", [==[ ]] function messages() ]==])
    messages = {}`;
  expect(await check(source)).toMatchObject({ status: 0, stderr: "" });
});

test("typos are told from words of their own", () => {
  const typos = {
    onMessage: "message",
    unsubcribe: "unsubscribe",
    tcik: "tick",
    pubish: "publish",
    subscirb: "subscribe",
  };
  for (const [name, hook] of Object.entries(typos)) expect(findIntendedHook(name)).toBe(hook);
  const words = ["kick", "pick", "subscribers", "resubscribe", "publish_all", "setup", "describe", "on", ...HOOK_NAMES];
  expect(words.filter(findIntendedHook)).toEqual([]);
});

test("it knows the hooks that the server calls", () => {
  const hooks = readFileSync(join(import.meta.dir, "../../lua/runtime/hooks.lua"), "utf8");
  expect(/local NAMES = \{(.+?)\}/s.exec(hooks)?.[1]?.match(/\w+/g)?.sort()).toEqual(HOOK_NAMES.toSorted());
});
