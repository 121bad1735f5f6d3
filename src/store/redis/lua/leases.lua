-- The open pipes. Each is its channel, "x" if it is exclusive or else "s", its node and a number, joined by byte 1.
-- luacheck: read globals Log Channels
local call = redis.call
local Leases = {}

local function exclusive_of(name)
  return call("ZRANGEBYLEX", Log.LEASES, "[" .. name .. "\1x", "(" .. name .. "\2", "LIMIT", 0, 1)[1]
end

---@param node string
---@param name string the channel
---@param kind "x"|"s"
---@param number string
---@return string member
function Leases.member(node, name, kind, number)
  return table.concat({ name, kind, node, number }, "\1")
end

--- Says why a channel can have no new pipe.
---@param name string
---@return string[]? refusal "ended" and the reason, or "busy"
function Leases.find_refusal(name)
  local _, reason = Channels.end_of(name)
  if reason then return { "ended", reason } end
  return exclusive_of(name) and { "busy" }
end

--- Removes a dead node's leases. Each exclusive one that has not been renewed under another id passes to `heir`.
---@param dead string
---@param heir string
---@param inherited string[][] gets the channel and the number of each of those
function Leases.bequeath(dead, heir, inherited)
  for _, member in ipairs(call("ZRANGE", Log.LEASES, 0, -1)) do
    local name, kind, node, number = member:match "^(.*)\1(.)\1(.*)\1(.*)$"
    if node == dead then
      call("ZREM", Log.LEASES, member)
      if kind == "x" and not exclusive_of(name) then
        call("ZADD", Log.LEASES, 0, Leases.member(heir, name, kind, number))
        inherited[#inherited + 1] = { name, number }
      end
    end
  end
end

return Leases
