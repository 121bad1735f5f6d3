-- Looks for markup that runs code, in a fixed number of passes over the text.
local find, gsub, match = string.find, string.gsub, string.match

local ACTIVE_TAGS = { "script", "iframe", "object", "embed", "style" }
-- These do harm only through an attribute. Without one, "i<base" is a comparison.
local LOADING_TAGS = { "applet", "base", "frame", "link", "meta" }
local ACTIVE_SCHEMES = { "javascript:", "vbscript:", "data:text/html" }
-- stylua: ignore
local EVENT_PREFIXES = {
  "abort", "after", "animation", "auxclick", "before", "begin", "blur", "cancel", "canplay", "change", "click", "close",
  "content", "context", "copy", "cut", "dblclick", "drag", "drop", "end", "error", "focus", "form", "fullscreen",
  "hashchange", "input", "invalid", "key", "load", "message", "mouse", "page", "paste", "pause", "play", "pointer",
  "popstate", "progress", "reset", "resize", "scroll", "search", "seek", "select", "start", "submit", "timeupdate",
  "toggle", "touch", "transition", "unload", "volumechange", "webkit", "wheel",
}
local ENTITIES = { colon = ":", tab = "", newline = "" }

local function has_any(text, before, words, after)
  for _, word in ipairs(words) do
    if find(text, before .. word .. after) then return true end
  end
  return false
end

-- The position of the ">" that ends a tag, or of the end of the text. One in a quoted value does not count.
local function tag_end(text, at)
  while true do
    at = find(text, "[>=]", at)
    if not at then return #text end
    if find(text, "^>", at) then return at end
    at = match(text, '^= ?"[^"]*"()', at) or match(text, "^= ?'[^']*'()", at) or at + 1
  end
end

local function has_active_attribute(text)
  local open = find(text, "<%a")
  while open do
    local close = tag_end(text, open)
    local tag = string.sub(text, open, close)
    if find(tag, "[ /]on%a+ ?=") then return true end
    if has_any(tag, "^<", LOADING_TAGS, "[ /].*=") then return true end
    open = find(text, "<%a", close + 1)
  end
  return false
end

local function has_handler_after_quote(text)
  if find(text, "['\"`][ /]*on%a+ ?=") then return true end
  -- With other words in between, only the name of a real event tells a handler from prose.
  return has_any(match(text, "['\"`](.*)") or "", "[ /]on", EVENT_PREFIXES, "%a* ?=")
end

local function decode_ascii(digits, base)
  local code = tonumber(digits, base)
  return code and code >= 0 and code < 128 and string.lower(string.char(code)) or nil
end

-- Browsers decode entities in an attribute, and skip control characters in a URL.
local function has_active_url(text)
  text = gsub(text, "&#x(%x+);?", function(digits)
    return decode_ascii(digits, 16)
  end)
  text = gsub(text, "&#(%d+);?", function(digits)
    return decode_ascii(digits, 10)
  end)
  text = gsub(gsub(text, "&(%a+);", ENTITIES), "%c", "")
  -- The whole text may be meant for an attribute, but "JavaScript: a history" is prose.
  if find(text, "^ *javascript:[%w_.]+[(`=]") then return true end
  return has_any(gsub(text, " ", ""), "=['\"`]?", ACTIVE_SCHEMES, "")
end

---@param source string in lower case
---@return boolean
return function(source)
  -- Nothing in such a URL can end an attribute or open a tag, whatever its query mentions.
  if find(source, "^https?://[^%s%c'\"`<>]*$") then return false end
  local text = gsub(gsub(source, "\0", ""), "%s+", " ")
  return has_any(text, "</?", ACTIVE_TAGS, "%f[^%w@.-]")
    or has_active_attribute(text)
    or has_handler_after_quote(text)
    or has_active_url(source)
end
