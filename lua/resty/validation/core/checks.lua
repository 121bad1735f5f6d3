-- Colon-only steps that compare the value with their arguments. One that raises has failed.
local _, import = ...
local registry = import "resty.validation.core.registry"
local values = import "resty.validation.core.values"
local find, sub, utf8_length = string.find, string.sub, utf8.len

local function ordered(low, high)
  if high == nil then return low, low end
  if low > high then return high, low end
  return low, high
end

local function length_within(value, low, high)
  if type(low) ~= "number" or type(high) ~= "number" then return false end
  local length = type(value) == "table" and #value or type(value) == "string" and utf8_length(value)
  return length and low <= length and length <= high
end

local function divides(divisor, number)
  divisor = assert(tonumber(divisor))
  return divisor ~= 0 and number % divisor == 0
end

local function is_among(value, ...)
  local choices = table.pack(...)
  for position = 1, choices.n do
    if value == choices[position] then return true end
  end
  return false
end

local function is_found(value, pattern, init)
  return find(assert(values.text(value)), pattern, init) ~= nil
end

-- Each takes the value, then the step's arguments.
local checks = { oneof = is_among, match = is_found }

function checks.min(value, low)
  return value >= low
end

function checks.max(value, high)
  return value <= high
end

function checks.between(value, a, b)
  local low, high = ordered(a, b)
  return low <= value and value <= high
end

function checks.outside(value, a, b)
  local low, high = ordered(a, b)
  return value < low or value > high
end

function checks.divisible(value, divisor)
  return type(value) == "number" and divides(divisor, value)
end

function checks.indivisible(value, divisor)
  return type(value) == "number" and not divides(divisor, value)
end

function checks.len(value, a, b)
  return length_within(value, ordered(a, b))
end

function checks.minlen(value, low)
  return length_within(value, low, math.huge)
end

function checks.maxlen(value, high)
  return length_within(value, 0, high)
end

function checks.equals(value, other)
  return value == other
end

function checks.unequals(value, other)
  return value ~= other
end

checks.equal, checks.unequal = checks.equals, checks.unequals

function checks.noneof(value, ...)
  return not is_among(value, ...)
end

function checks.unmatch(value, pattern, init)
  return not is_found(value, pattern, init)
end

function checks.starts(value, prefix)
  prefix = values.text(prefix)
  return sub(values.text(value), 1, #prefix) == prefix
end

function checks.ends(value, suffix)
  suffix = values.text(suffix)
  return suffix == "" or sub(values.text(value), -#suffix) == suffix
end

local makers = {}
for name, check in pairs(checks) do
  makers[name] = function(...)
    local arguments = table.pack(...)
    return function(value)
      return check(value, table.unpack(arguments, 1, arguments.n))
    end
  end
end
registry.add_makers(makers)
