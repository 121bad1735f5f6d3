---@meta base64

---@class base64
---@overload fun(data: string): string
local base64 = {}

---@param data string
---@return string text With padding.
function base64.encode(data) end

--- Raises on anything but base64. Padding is optional.
---@param text string
---@return string data
function base64.decode(text) end

--- The same interface with `-` and `_` for `+` and `/`.
---@return base64
function base64.urlsafe() end

return base64
