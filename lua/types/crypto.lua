---@meta crypto

---@alias crypto.Algorithm "md5"|"sha1"|"sha256"|"sha512"

---@class crypto
local crypto = {}

---@param algorithm crypto.Algorithm
---@param data string
---@return string bytes
function crypto.hash(algorithm, data) end

---@param algorithm crypto.Algorithm
---@param key string
---@param data string
---@return string bytes
function crypto.hmac(algorithm, key, data) end

---@param data string
---@return string digits In lower case.
function crypto.hex(data) end

---@param count integer At most 16 MiB.
---@return string bytes Fit for keys.
function crypto.random(count) end

--- Compares in a time that depends on the lengths alone.
---@param a string
---@param b string
---@return boolean
function crypto.equal(a, b) end

return crypto
