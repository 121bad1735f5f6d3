-- Steps that OpenResty takes from its `ngx` API: URI escapes, Base64, checksums and regular expressions.
local runtime, import = ...
import "resty.validation"
local registry = import "resty.validation.core.registry"
local values = import "resty.validation.core.values"
local gsub, text_filter = string.gsub, values.text_filter

local function host(name)
  return runtime.bind("resty.validation", name)
end
local decode_base64, md5, matches = host "decodeBase64", host "md5", host "matches"

local function nil_as_empty(convert)
  local step = text_filter(convert)
  return function(value)
    return step(value == nil and "" or value)
  end
end

local function escape_byte(byte)
  return string.format("%%%02X", string.byte(byte))
end

local function unescape_byte(hex)
  return string.char(tonumber(hex, 16))
end

local crc32 = text_filter(host "crc32")

local exports = registry.add_steps {
  escapeuri = nil_as_empty(function(text)
    return gsub(text, "[^A-Za-z0-9_.~!*'()-]", escape_byte)
  end),
  unescapeuri = nil_as_empty(function(text)
    return gsub(gsub(text, "%+", " "), "%%(%x%x)", unescape_byte)
  end),
  base64enc = nil_as_empty(host "encodeBase64"),
  base64dec = function(value)
    if type(value) ~= "string" then return false end
    local digits, padding = string.match(value, "^([A-Za-z0-9+/]*)(=?=?)$")
    if not digits or #digits % 4 == 1 or #padding > -#digits % 4 then return false end
    return true, decode_base64(digits)
  end,
  crc32 = crc32,
  crc32short = crc32,
  crc32long = crc32,
}

registry.add_steps_with_options({
  md5 = function(raw)
    return nil_as_empty(function(text)
      return md5(text, not not raw)
    end)
  end,
}, exports)

return registry.add_makers({
  regex = function(pattern, flags)
    return values.text_check(function(text)
      return matches(text, pattern, flags or "")
    end)
  end,
}, exports)
