---@meta fernet

---@class fernet.Cipher
local cipher = {} -- luacheck: ignore 241

---@param data string
---@return string token
function cipher:encrypt(data) end

--- Gives nil for a token that is bad, too old, or dated over 60 seconds ahead.
---@param token string
---@param ttl_seconds? number
---@return string? data
function cipher:decrypt(token, ttl_seconds) end

---@class fernet
---@overload fun(key?: string): fernet.Cipher
local fernet = {}

---@return string key 32 random bytes in URL-safe base64.
function fernet.genkey() end

return fernet
