-- Questions about a value that several steps ask.
local values = {}

--- A string as it is, a number as `tostring` spells it, and nil for anything else.
---@param value any
---@return string?
function values.text(value)
  if type(value) == "number" then return tostring(value) end
  return type(value) == "string" and value or nil
end

--- Makes a step that replaces text with `convert(text)`, and fails on other values or if that gives nil.
---@param convert fun(text: string): any
---@return function step
function values.text_filter(convert)
  return function(value)
    local text = values.text(value)
    local output = text and convert(text)
    return output ~= nil, output
  end
end

--- Makes a step that passes the text for which `accepts(text)` is truthy, and leaves the value alone.
---@param accepts fun(text: string): any
---@return function step
function values.text_check(accepts)
  return function(value)
    local text = values.text(value)
    return text ~= nil and not not accepts(text)
  end
end

---@param value any
---@return boolean
function values.is_callable(value)
  if type(value) == "function" then return true end
  local meta = debug.getmetatable(value)
  return meta ~= nil and type(rawget(meta, "__call")) == "function"
end

return values
