-- Heuristics that turn away text which looks like an attack. They do not make text safe to use unescaped.
local _, import = ...
import "resty.validation"
local registry = import "resty.validation.core.registry"
local values = import "resty.validation.core.values"

local function refusing(looks_like_attack)
  return values.text_check(function(text)
    return not looks_like_attack(string.lower(text))
  end)
end

return registry.add_steps {
  sqli = refusing(import "resty.validation.injection.sql"),
  xss = refusing(import "resty.validation.injection.html"),
}
