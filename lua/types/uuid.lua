---@meta uuid

---@class uuid
---@overload fun(): string
local uuid = {}

--- A random UUID, as `uuid()` gives.
---@return string
function uuid.v4() end

--- A UUID that starts with the time, and sorts after the one before.
---@return string
function uuid.v7() end

return uuid
