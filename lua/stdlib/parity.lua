-- The embedded engine is a 32-bit build without the functions that a usual Lua 5.4 keeps from 5.3.
-- This makes up for both.
local runtime, stdlib = ...

local WIDE = { l = "i8", L = "I8", T = "I8", s = "s8" }

local function widen(option, size)
  return size == "" and WIDE[option] or nil
end

local function deliver(name, ok, ...)
  if ok then return ... end
  runtime.errors.raise((string.gsub(..., "to '%?'", "to '" .. name .. "'")))
end

for _, name in ipairs { "pack", "packsize", "unpack" } do
  _G.string[name] = function(format, ...)
    format = string.gsub(stdlib.arguments.string(name, 1, format), "([lLTs])(%d?)", widen)
    return deliver(name, pcall(string[name], format, ...))
  end
end

for _, name in ipairs { "cosh", "sinh", "tanh", "log10", "pow", "frexp", "ldexp" } do
  local call
  _G.math[name] = function(...)
    call = call or runtime.bind("math", name)
    return call(...)
  end
end
