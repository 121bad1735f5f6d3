-- Steps that need Unicode's tables, which the host has.
local runtime, import = ...
import "resty.validation"
local registry = import "resty.validation.core.registry"

-- The host raises on malformed UTF-8 and on an unknown name, which fails the step.
local function filter(name)
  local convert = runtime.bind("resty.validation", name)
  return function(value, option)
    if type(value) ~= "string" then return false end
    return true, convert(value, option)
  end
end

local normalize, is_in_category = filter "normalize", runtime.bind("resty.validation", "isInCategory")

local exports = registry.add_steps {
  utf8upper = filter "upperCase",
  utf8lower = filter "lowerCase",
  utf8title = filter "titleCase",
}

return registry.add_makers({
  utf8normalize = function(form)
    return function(value)
      return normalize(value, form == nil and "C" or form)
    end
  end,
  utf8category = function(name)
    return function(value)
      return type(value) == "string" and is_in_category(value, name)
    end
  end,
}, exports)
