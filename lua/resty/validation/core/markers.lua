-- What a step returns to end a run or to clear the value. Values may have `__eq`, so markers go by raw identity.
local getmetatable = debug.getmetatable

local Stopped = { __name = "resty.validation.stop" }

local nothing = setmetatable({}, { __name = "resty.validation.nothing" })

--- Ends the run successfully with `value`.
---@param value any
---@return table marker
local function stop(value)
  return setmetatable({ value = value }, Stopped)
end

local function is_stopped(value)
  return rawequal(getmetatable(value), Stopped)
end

--- Applies what a passing step returned to the current value.
---@param current any
---@param verdict any
---@param output any
---@return any value
---@return boolean is_final whether the run ends here
local function apply(current, verdict, output)
  if is_stopped(verdict) then output = verdict end
  local is_final = rawequal(verdict, stop)
  if output == nil then return current, is_final end
  -- They nest when a marker is the default of `optional`.
  while is_stopped(output) do
    output, is_final = output.value, true
  end
  if rawequal(output, stop) then return current, true end
  if rawequal(output, nothing) then return nil, is_final end
  return output, is_final
end

return { stop = stop, nothing = nothing, apply = apply }
