-- Checks of arguments, with the conversions and the words of Lua's own library.
local runtime = ...

local arguments = {}

---@param name string the function
---@param position integer
---@param problem string
function arguments.refuse(name, position, problem)
  runtime.errors.raise(("bad argument #%d to '%s' (%s)"):format(position, name, problem))
end

---@param name string
---@param position integer
---@param value any
---@param wanted string
function arguments.wrong_type(name, position, value, wanted)
  local metatable = debug.getmetatable(value)
  local kind = metatable and rawget(metatable, "__name")
  arguments.refuse(
    name,
    position,
    ("%s expected, got %s"):format(wanted, type(kind) == "string" and kind or type(value))
  )
end

---@param name string
---@param position integer
---@param value any
---@param default string? makes the argument optional
---@return string
function arguments.string(name, position, value, default)
  if type(value) == "string" then return value end
  if value == nil and default then return default end
  if type(value) ~= "number" then arguments.wrong_type(name, position, value, "string") end
  return tostring(value)
end

---@param name string
---@param position integer
---@param value any
---@param default integer? makes the argument optional
---@return integer
function arguments.integer(name, position, value, default)
  if value == nil and default then return default end
  local number = tonumber(value) or arguments.wrong_type(name, position, value, "number")
  return math.tointeger(number) or arguments.refuse(name, position, "number has no integer representation")
end

---@param name string
---@param position integer
---@param value any
---@param options table<string, true>
---@param default string? makes the argument optional
---@return string
function arguments.option(name, position, value, options, default)
  local option = arguments.string(name, position, value, default)
  if not options[option] then arguments.refuse(name, position, ("invalid option '%s'"):format(option)) end
  return option
end

return arguments
