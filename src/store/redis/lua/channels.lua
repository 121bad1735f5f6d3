-- Each channel's record, and the ranges of the index that hold its entries.
-- luacheck: read globals Log cmsgpack
local call = redis.call
local Channels = {}

---@class Channel
---@field name string
---@field is_new boolean? it has no record yet
---@field count number of entries held
---@field bytes number what they count toward the size
---@field first number the oldest seq held
---@field last number the newest seq it has had
---@field lost number the newest seq whose dropping was a loss
---@field forgotten number what the log had forgotten when the record was made
---@field due number when its rule next drops an entry, or 0
---@field rank number its score in SIZES, or 0
---@field gone number the seq dropped last
---@field gone_id string the digest of that entry's own id, or ""

local function decode(name, record)
  local count, bytes, first, last, lost, forgotten, due, rank, gone, gone_id =
    0, 0, 0, 0, 0, Log.state.forgotten, 0, 0, 0, ""
  if record then
    count, bytes, first, last, lost, forgotten, due, rank, gone, gone_id = cmsgpack.unpack(record)
  end
  -- stylua: ignore
  return {
    name = name, is_new = not record, count = count, bytes = bytes, first = first, last = last, lost = lost,
    forgotten = forgotten, due = due, rank = rank, gone = gone, gone_id = gone_id,
  }
end

---@param it Channel
---@return string
function Channels.encode(it)
  -- stylua: ignore
  return cmsgpack.pack(
    it.count, it.bytes, it.first, it.last, it.lost, it.forgotten, it.due, it.rank, it.gone, it.gone_id
  )
end

---@param names string[] a few thousand at most
---@return Channel[]
function Channels.load(names)
  if #names == 0 then return {} end
  local channels = call("HMGET", Log.CHANNELS, unpack(names))
  for at, name in ipairs(names) do
    channels[at] = decode(name, channels[at])
  end
  return channels
end

--- A member of the index. It says enough to drop the entry without reading it.
---@param name string
---@param seq string in 16 digits
---@param size number
---@param digest string of the own id, or ""
---@return string
function Channels.member(name, seq, size, digest)
  return name .. "\1" .. seq .. string.format("%d:", size) .. digest
end

---@param channel Channel
---@param member string
---@return number
function Channels.seq_in(channel, member)
  return tonumber(member:sub(#channel.name + 2, #channel.name + 17))
end

---@param channel Channel
---@param member string
---@return string seq, string size, string digest
function Channels.parts_of(channel, member)
  return member:match("^(................)(%d+):(.*)", #channel.name + 2)
end

--- The channel's members in `after < seq <= through`.
---@param channel Channel
---@param after number
---@param through number
---@param limit number
---@param newest_first boolean?
---@return string[]
function Channels.members(channel, after, through, limit, newest_first)
  local low = "[" .. channel.name .. string.format("\1%016.0f", after + 1)
  local high = "(" .. channel.name .. string.format("\1%016.0f", through + 1)
  if newest_first then return call("ZREVRANGEBYLEX", Log.INDEX, high, low, "LIMIT", 0, limit) end
  return call("ZRANGEBYLEX", Log.INDEX, low, high, "LIMIT", 0, limit)
end

--- A channel has ended for as long as it holds its end.
---@param name string
---@return string? seq, string? reason
function Channels.end_of(name)
  return (call("HGET", Log.ENDS, name) or ""):match "^(%d+) (.*)"
end

--- Tells whether a Lua pattern from encoding.ts matches a name. Only a pattern of topics matches a topic.
---@param pattern string
---@param name string
---@return boolean
function Channels.matches(pattern, name)
  return name:find(pattern) ~= nil and (name:sub(1, 1) ~= "," or pattern:sub(2, 2) == ",")
end

return Channels
