import { type Engine, runLua } from "../support/index.ts";

// On one line, so that line numbers in errors are the chunk's own.
const HELPERS = `
local v = require "resty.validation"
local function check(chain, value, ...)
  local ok, problem = pcall(eq, table.pack(chain(value)), table.pack(...))
  if not ok then error(("on %s: %s"):format(tostring(value):sub(1, 80), problem), 3) end
end
local function gives(chain, value, want) check(chain, value, true, want) end
local function keeps(chain, ...)
  for at = 1, select("#", ...) do check(chain, select(at, ...), true, (select(at, ...))) end
end
local function fails(chain, name, ...)
  for at = 1, select("#", ...) do check(chain, select(at, ...), false, name) end
end
`.replaceAll("\n", " ");

/** `runLua` with `v`, `gives(chain, value, output)`, `keeps(chain, ...values)` and `fails(chain, error, ...values)`. */
export async function runValidation(engine: Engine, chunk: string): Promise<void> {
  await runLua(engine, HELPERS + chunk);
}
