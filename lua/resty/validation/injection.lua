-- Heuristics that turn away text which looks like an attack. They do not make text safe to use unescaped.
_G.require "resty.validation"
local registry = _G.require "resty.validation.core.registry"
local values = _G.require "resty.validation.core.values"

local function refusing(looks_like_attack)
  return values.text_check(function(text)
    return not looks_like_attack(string.lower(text))
  end)
end

return registry.add_steps {
  sqli = refusing(_G.require "resty.validation.injection.sql"),
  xss = refusing(_G.require "resty.validation.injection.html"),
}
