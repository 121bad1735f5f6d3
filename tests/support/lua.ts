import { expect } from "bun:test";
import type { Engine } from "./engines.ts";
import type { Launch } from "./program.ts";
import type { Server } from "./server.ts";

// On one line, so that line numbers in errors are the chunk's own.
const PRELUDE = `
local function show(value)
  if type(value) ~= "table" then return type(value) == "string" and ("%q"):format(value) or tostring(value) end
  local parts = {}
  for key, item in pairs(value) do parts[#parts + 1] = show(key) .. "=" .. show(item) end
  table.sort(parts)
  return "{" .. table.concat(parts, ",") .. "}"
end
local function same(a, b)
  if rawequal(a, b) then return type(a) ~= "number" or math.type(a) == math.type(b) end
  if type(a) ~= "table" or type(b) ~= "table" then return a ~= a and b ~= b end
  for key, item in pairs(a) do if not same(item, rawget(b, key)) then return false end end
  for key in pairs(b) do if rawget(a, key) == nil then return false end end
  return true
end
local function eq(got, want)
  if not same(got, want) then
    error(("got %s, want %s"):format(show(got), show(want)), 2)
  end
end
local function raises(text, fn, ...)
  local ok, problem = pcall(fn, ...)
  if ok then error("nothing was raised", 2) end
  if not tostring(problem):find(text, 1, true) then error(("raised %s, want %q"):format(show(problem), text), 2) end
  return problem
end
`.replaceAll("\n", " ");

/**
 * Runs a chunk in `startup` and fails the test if it raises. In scope are `eq(got, want)`, which compares tables deeply
 * and tells 1 from 1.0, and `raises(text, fn, ...)`, which wants an error that holds the text.
 */
export async function runLua(engine: Engine, chunk: string, launch?: Launch): Promise<Server> {
  const script = `${PRELUDE} local function chunk() ${chunk}
end function startup() local ok, problem = pcall(chunk) print(("\\nLUA %s"):format(ok and "OK" or tostring(problem):gsub("\\n", " "))) end`;
  const server = await engine.serve(script, launch);
  expect(await server.line(/^LUA /)).toBe("LUA OK");
  return server;
}

/** A Lua string literal for any bytes. */
export function luaString(value: string | Uint8Array): string {
  return `"${[...Buffer.from(value)].map((byte) => `\\${String(byte).padStart(3, "0")}`).join("")}"`;
}
