local runtime = ...

local crypto = {}
for _, name in ipairs { "hash", "hmac", "hex", "random", "equal" } do
  crypto[name] = runtime.bind("crypto", name)
end

return crypto
