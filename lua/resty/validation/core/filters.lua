-- Steps that convert the value.
local _, import = ...
local nothing = import("resty.validation.core.markers").nothing
local registry = import "resty.validation.core.registry"
local values = import "resty.validation.core.values"
local find, match, sub, text_filter = string.find, string.match, string.sub, values.text_filter

local WHITESPACE = "%s+"

local function trim_left(text, pattern)
  local _, last = find(text, "^" .. pattern)
  return last and sub(text, last + 1) or text
end

local function trim_right(text, pattern)
  -- Searching for "%s+$" would rescan each inner run of whitespace from each of its bytes.
  if pattern == WHITESPACE then return match(text, "^.*%S") or "" end
  local first = find(text, pattern .. "$")
  return first and sub(text, 1, first - 1) or text
end

local function trimmer(trim)
  return function(pattern)
    return text_filter(function(text)
      return trim(text, pattern or WHITESPACE)
    end)
  end
end

local function to_nil()
  return true, nothing
end

registry.add_steps {
  abs = function(value)
    return true, math.abs(value)
  end,
  tostring = function(value)
    return true, tostring(value)
  end,
  tointeger = function(value)
    local number = tonumber(value)
    local integer = number and math.tointeger(number)
    return integer ~= nil, integer
  end,
  toboolean = function(value)
    return true, not not value
  end,
  tonil = to_nil,
  tonull = to_nil,
  lower = text_filter(string.lower),
  upper = text_filter(string.upper),
  -- Each multi-byte character is reversed twice, and so comes out whole.
  reverse = text_filter(function(text)
    return string.reverse((string.gsub(text, "[\xC2-\xF4][\x80-\xBF]+", string.reverse)))
  end),
}

registry.add_steps_with_options {
  tonumber = function(base)
    if base then
      return text_filter(function(text)
        return tonumber(text, base)
      end)
    end
    return function(value)
      local number = tonumber(value)
      return number ~= nil, number
    end
  end,
  ltrim = trimmer(trim_left),
  rtrim = trimmer(trim_right),
  trim = trimmer(function(text, pattern)
    return trim_left(trim_right(text, pattern), pattern)
  end),
}
