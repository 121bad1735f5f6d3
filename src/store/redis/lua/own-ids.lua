-- The ids that publishers chose. Each has the seq of its first use, or 0 once that is gone, and a count of known uses.
-- luacheck: read globals Log
local call = redis.call
local OwnIds = {}

--- An id may be as long as a message. This stands for it in the keys.
---@param id string
---@return string
function OwnIds.digest(id)
  return redis.sha1hex(id):sub(1, 24)
end

local function uses_of(digest)
  local first, count = (call("HGET", Log.OWN_IDS, digest) or ""):match "^(%d+) (%d+)$"
  return tonumber(first), tonumber(count) or 0
end

local function write(digest, first, count)
  call("HSET", Log.OWN_IDS, digest, Log.text(first) .. " " .. count)
end

---@param digest string
---@param seq number
function OwnIds.add(digest, seq)
  local first, count = uses_of(digest)
  write(digest, first or seq, count + 1)
end

---@param digest string
---@param seq number
function OwnIds.remove(digest, seq)
  local first, count = uses_of(digest)
  if count <= 1 then return call("HDEL", Log.OWN_IDS, digest) end
  write(digest, first == seq and 0 or first, count - 1)
end

---@param id string
---@return number? seq
function OwnIds.first_use(id)
  return (uses_of(OwnIds.digest(id)))
end

return OwnIds
