local runtime = ...
local bind = runtime.bind

local function codec(encoder, decoder)
  return runtime.callable({
    encode = bind("base64", encoder, "base64.encode"),
    decode = bind("base64", decoder, "base64.decode"),
  }, bind("base64", encoder, "base64.encode", true))
end

local base64, urlsafe = codec("encode", "decode"), codec("encodeUrlSafe", "decodeUrlSafe")

--- The same interface for the URL-safe alphabet.
---@return base64
function base64.urlsafe()
  return urlsafe
end
urlsafe.urlsafe = base64.urlsafe

return base64
