-- Steps that ask what kind of value they have.
local _, import = ...
local registry = import "resty.validation.core.registry"
local values = import "resty.validation.core.values"

local function is(classify, wanted)
  return function(value)
    return classify(value) == wanted
  end
end

-- File handles come from the script's own `io`, which it may also have removed.
local function file_state(value)
  local io = rawget(_G, "io")
  return io and io.type(value)
end

local TYPES = {
  null = is(type, "nil"),
  func = is(type, "function"),
  integer = is(math.type, "integer"),
  float = is(math.type, "float"),
  callable = values.is_callable,
  file = is(file_state, "file"),
}
for _, name in ipairs { "nil", "boolean", "number", "string", "table", "userdata", "function", "thread" } do
  TYPES[name] = is(type, name)
end

local function is_infinite(value)
  return value == math.huge or value == -math.huge
end

local function is_nan(value)
  return value ~= value
end

registry.add_steps(TYPES)

registry.add_steps {
  inf = is_infinite,
  nan = is_nan,
  finite = function(value)
    return not (is_infinite(value) or is_nan(value))
  end,
  positive = function(value)
    return type(value) == "number" and value > 0
  end,
  negative = function(value)
    return type(value) == "number" and value < 0
  end,
}

registry.add_makers {
  type = function(name)
    return function(value)
      return TYPES[name] ~= nil and TYPES[name](value)
    end
  end,
}
