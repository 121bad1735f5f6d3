local runtime = ...
local bind, errors = runtime.bind, runtime.errors

local function format(name, ...)
  local ok, text = pcall(string.format, ...)
  if not ok then errors.raise(("%s: %s"):format(name, errors.describe(text))) end
  return text
end

local log = { log = bind("log", "log") }
local write_formatted = bind("log", "log", "log.logf")

--- Logs what `string.format` makes of the arguments after the level.
---@param level string
---@param ... any
function log.logf(level, ...)
  write_formatted(level, format("log.logf", ...))
end

for _, level in ipairs { "error", "warn", "info", "debug", "trace" } do
  local write, name = bind("log", level), "log." .. level .. "f"
  log[level:upper()] = level:upper()
  log[level] = write
  log[level .. "f"] = function(...)
    write(format(name, ...))
  end
end

return log
