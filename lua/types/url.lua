---@meta url

---@alias url.Value string|number|boolean
---@alias url.Form table<url.Value, url.Value|url.Value[]>

---@class url.Parts
---@field scheme string
---@field host string
---@field username? string
---@field password? string
---@field port? integer Absent if it is the scheme's default.
---@field path? string
---@field query? string
---@field args? url.Form Follows `query`.
---@field fragment? string

---@class url.Decoded: url.Parts
---@field username string
---@field args table<string, string[]>

---@class url
---@overload fun(parts: url.Parts): string
local url = {}

---@param parts url.Parts
---@return string
function url.encode(parts) end

--- Raises unless the text is an absolute URL.
---@param text string
---@return url.Decoded
function url.decode(text) end

--- Form encoding, sorted by key.
---@param form url.Form
---@return string
function url.quote(form) end

--- Every key gets a list, even with one value.
---@param query string
---@return table<string, string[]>
function url.unquote(query) end

return url
