-- Steps that supply a missing value, or hand the value to the script.
local _, import = ...
local stop = import("resty.validation.core.markers").stop
local registry = import "resty.validation.core.registry"
local is_callable = import("resty.validation.core.values").is_callable

registry.add_steps_with_options {
  optional = function(default)
    return function(value)
      if value == nil or value == "" then return true, stop(default or value) end
      return true
    end
  end,
}

registry.add_makers {
  coalesce = function(...)
    local choices = table.pack(...)
    return function(value)
      if value ~= nil then return true end
      for position = 1, choices.n do
        if choices[position] ~= nil then return true, choices[position] end
      end
      return true
    end
  end,
}

local function fail()
  return false
end

-- Not through add_makers, because what the script's own step raises must reach the caller.
function registry.makers.call(step)
  return is_callable(step) and step or fail
end
