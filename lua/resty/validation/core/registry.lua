-- The two tables in which steps are looked up. Scripts reach them as `v.validators` and its metatable.
local makers = {}
makers.__index = makers
local steps = setmetatable({}, makers)

local registry = { steps = steps, makers = makers }

-- A built-in step reports an unsuitable value or argument by failing, never with the interpreter's message.
local function failing_on_error(step)
  return function(value)
    local ok, verdict, output = pcall(step, value)
    if not (ok and verdict) then return false end
    if output == nil then return verdict end
    return verdict, output
  end
end

--- Registers colon-only steps.
---@param definitions table<string, fun(...): function> makers by name
---@param exports? table gets each registered maker
---@return table exports
function registry.add_makers(definitions, exports)
  exports = exports or {}
  for name, make in pairs(definitions) do
    makers[name] = function(...)
      return failing_on_error(make(...))
    end
    exports[name] = makers[name]
  end
  return exports
end

--- Registers steps whose arguments are optional, in both forms.
---@param definitions table<string, fun(...): function> makers by name
---@param exports? table gets each registered step
---@return table exports
function registry.add_steps_with_options(definitions, exports)
  exports = exports or {}
  for name, make in pairs(registry.add_makers(definitions)) do
    steps[name] = make()
    exports[name] = steps[name]
  end
  return exports
end

--- Registers steps that take no arguments, in both forms.
---@param definitions table<string, function> steps by name
---@return table exports the registered steps
function registry.add_steps(definitions)
  local constant_makers = {}
  for name, step in pairs(definitions) do
    constant_makers[name] = function()
      return step
    end
  end
  return registry.add_steps_with_options(constant_makers)
end

return registry
