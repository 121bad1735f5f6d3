-- Who is in which channel. A place is a channel and a user, joined by byte 1.
-- SEATS has each node's places. MEMBERS has, for each place, how many nodes hold it and the info of the first.
-- luacheck: read globals Log Signals
local call = redis.call
local Seats = {}

local function member_at(place)
  local count, info = (call("HGET", Log.MEMBERS, place) or "0 "):match "^(%d+) (.*)"
  return tonumber(count), info
end

---@param node string
---@param place string
---@param info string
function Seats.take(node, place, info)
  if call("ZADD", Log.SEATS, 0, node .. "\1" .. place) == 0 then return end
  local count, first_info = member_at(place)
  call("HSET", Log.MEMBERS, place, (count + 1) .. " " .. (count == 0 and info or first_info))
  if count == 0 then Signals.add("join", node, place, info) end
end

---@param node string
---@param place string
---@param cause string the node that tells its script
function Seats.give_up(node, place, cause)
  if call("ZREM", Log.SEATS, node .. "\1" .. place) == 0 then return end
  local count, info = member_at(place)
  if count > 1 then return call("HSET", Log.MEMBERS, place, (count - 1) .. " " .. info) end
  call("HDEL", Log.MEMBERS, place)
  Signals.add("leave", cause, place)
end

--- Gives up a dead node's seats, up to `most`.
---@param dead string
---@param cause string
---@param most number
---@return number cleared
function Seats.clear(dead, cause, most)
  local seats = call("ZRANGEBYLEX", Log.SEATS, "[" .. dead .. "\1", "(" .. dead .. "\2", "LIMIT", 0, most)
  for _, seat in ipairs(seats) do
    Seats.give_up(dead, seat:sub(#dead + 2), cause)
  end
  return #seats
end

return Seats
