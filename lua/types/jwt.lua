---@meta jwt

---@alias jwt.Algorithm "HS256"|"HS384"|"HS512"|"RS256"|"RS384"|"RS512"|"PS256"|"PS384"|"PS512"|"ES256"|"ES384"|"ES512"|"EdDSA"|"Ed25519"

---@class jwt.Expected
---@field issuer? string|string[]
---@field audience? string|string[]
---@field algorithms? jwt.Algorithm[] Narrows those that the key allows.

---@class jwt
local jwt = {}

---@param claims table<string, any>
---@param key string A secret, or a private key as a PEM or a JWK.
---@param opts? { alg?: jwt.Algorithm } By default HS256 for a secret, and the first that fits a PEM.
---@return string token
function jwt.sign(claims, key, opts) end

---@param token string
---@param key string A secret, or a key, certificate or key set: PEM, JWK, or DER in base64 or hex.
---@param opts? jwt.Expected
---@return table<string, any>? claims
---@return string? reason
function jwt.verify(token, key, opts) end

return jwt
