-- Errors that point at the script's line, however deep in the runtime they arise.
local errors = {}

--- Tells whether a function, as `debug.getinfo` describes it, is the script's rather than ours or C's.
---@param info debuginfo
---@return boolean
function errors.is_script(info)
  return info.what ~= "C" and info.source:sub(1, 10) ~= "=[tinysse]"
end

--- "file:line: " of the innermost call in the script, or "" if a tail call has erased it.
---@return string
function errors.where()
  for level = 2, 200 do
    local info = debug.getinfo(level, "Sl")
    if not info then break end
    if errors.is_script(info) then return ("%s:%d: "):format(info.short_src, info.currentline) end
  end
  return ""
end

---@param message string
function errors.raise(message)
  error(errors.where() .. message, 0)
end

--- Raises unless `value` has the type `wanted`.
---@param name string the function, as the script knows it
---@param what string the argument
---@param value any
---@param wanted type
function errors.expect(name, what, value, wanted)
  if type(value) ~= wanted then
    errors.raise(("%s: %s must be a %s, got %s"):format(name, what, wanted, type(value)))
  end
end

--- Raises in the words of Lua's own library unless `value` has the type `wanted`.
---@param name string
---@param position integer
---@param value any
---@param wanted type
function errors.expect_argument(name, position, value, wanted)
  if type(value) ~= wanted then
    errors.raise(("bad argument #%d to '%s' (%s expected, got %s)"):format(position, name, wanted, type(value)))
  end
end

--- The text of any value that a script may raise.
---@param problem any
---@return string
function errors.describe(problem)
  local ok, text = pcall(tostring, problem)
  return ok and text or ("(error object is a %s value)"):format(type(problem))
end

return errors
