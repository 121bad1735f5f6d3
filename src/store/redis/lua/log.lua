-- The log's keys and its state as a whole. docs/redis-format.md describes both.
-- These files run inside Redis, so each operation is atomic. scripts.ts joins them, and names each file's table.
local call = redis.call

local Log = {
  FORMAT = "2",
  -- Loss marks are listed like a channel. No real one has this name.
  MARKS = ",",
  -- Every script is given so many KEYS, in the order of scripts.ts: the log's, and then those of the nodes.
  KEY_COUNT = 17,
  META = KEYS[1],
  FEED = KEYS[2],
  ENTRIES = KEYS[3],
  INDEX = KEYS[4],
  CHANNELS = KEYS[5],
  NAMES = KEYS[6],
  DUE = KEYS[7],
  SIZES = KEYS[8],
  EMPTIED = KEYS[9],
  OWN_IDS = KEYS[10],
  EPOCHS = KEYS[11],
  ENDS = KEYS[12],
  NODES = KEYS[13],
  LEASES = KEYS[14],
  SEATS = KEYS[15],
  MEMBERS = KEYS[16],
  REVOCATIONS = KEYS[17],
  --- The fields of META. `Log.save` writes those that have changed.
  state = {},
}

-- stylua: ignore
local FIELDS = {
  "format", "head", "tag", "rules", "sweep",
  "origin", "keys", "bytes", "emptied_bytes", "forgotten", "gone", "before_epochs", "migrating", "old_keys_until",
}
local FIRST_NUMBER = 6
local LAST_KEY_OF_LOG = 12
local MOST_EPOCHS = 1000
-- Lua cannot unpack many more. It is even, so that pairs stay together.
local MOST_ARGUMENTS = 4000

local state, saved = Log.state, {}

--- Lua 5.1 would print a seq with an exponent.
---@param number number
---@return string
function Log.text(number)
  return string.format("%.0f", number)
end

---@param position string
---@return number
function Log.seq_of(position)
  return tonumber(position:match "^%d+")
end

---@return number microseconds
function Log.now()
  local time = call "TIME"
  return time[1] * 1000000 + time[2]
end

--- Runs a command for any number of arguments, none included.
---@param command string
---@param key string
---@param arguments any[]
function Log.call_with(command, key, arguments)
  for at = 1, #arguments, MOST_ARGUMENTS do
    call(command, key, unpack(arguments, at, math.min(#arguments, at + MOST_ARGUMENTS - 1)))
  end
end

local function count_keys()
  return call("EXISTS", unpack(KEYS, 2, LAST_KEY_OF_LOG))
end

--- Reads the state, and tells whether it is that of a log in this format with all its keys.
---@return boolean
function Log.open()
  saved = redis.pcall("HMGET", Log.META, unpack(FIELDS))
  for at, field in ipairs(FIELDS) do
    if at >= FIRST_NUMBER then saved[at] = tonumber(saved[at]) or 0 end
    state[field] = saved[at]
  end
  return state.format == Log.FORMAT and state.head ~= false and state.keys == count_keys()
end

--- Opens the log for a node that has got to `seen`. The error sends the node back to status.lua.
---@param seen string
---@return table? error
function Log.open_at(seen)
  if Log.open() and state.migrating == 0 and Log.has_position(seen) then return nil end
  return redis.error_reply "CHANGED it no longer holds the log that this node was following"
end

function Log.save()
  state.keys = count_keys()
  local changes = {}
  for at, field in ipairs(FIELDS) do
    local value = state[field]
    if value ~= saved[at] then
      saved[at] = value
      changes[#changes + 1] = field
      changes[#changes + 1] = at >= FIRST_NUMBER and Log.text(value) or value
    end
  end
  Log.call_with("HSET", Log.META, changes)
end

--- Replaces whatever is there with a log that has no entries.
---@param origin number
---@param head string
---@param tag string
function Log.begin(origin, head, tag)
  call("UNLINK", unpack(KEYS, 1, LAST_KEY_OF_LOG))
  saved = {}
  for at, field in ipairs(FIELDS) do
    state[field] = at >= FIRST_NUMBER and 0 or ""
  end
  state.format, state.origin, state.head, state.tag = Log.FORMAT, origin, head, tag
end

--- The tag that a position with this seq has to have.
---@param seq number
---@return string
function Log.tag_at(seq)
  local entry = seq <= state.before_epochs and call("HGET", Log.ENTRIES, Log.text(seq))
  if entry then return entry:sub(1, 8) end
  return call("ZRANGEBYSCORE", Log.EPOCHS, Log.text(seq), "+inf", "LIMIT", 0, 1)[1] or state.head:sub(-8)
end

--- Tells whether a position is of this log, whether or not its entry is still there.
---@param position string
---@return boolean
function Log.has_position(position)
  if position == state.head then return true end
  local seq, tag = Log.seq_of(position), position:sub(-8)
  if seq < state.origin or seq > Log.seq_of(state.head) then return false end
  -- Before the epochs, only an entry itself knows its tag.
  return (seq <= state.before_epochs and call("HEXISTS", Log.ENTRIES, Log.text(seq)) == 0) or tag == Log.tag_at(seq)
end

local function end_epoch()
  call("ZADD", Log.EPOCHS, state.head:match "^%d+", state.head:sub(-8))
  if call("ZCARD", Log.EPOCHS) <= MOST_EPOCHS then return end
  state.before_epochs = math.max(state.before_epochs, tonumber(call("ZPOPMIN", Log.EPOCHS)[2]))
end

--- Gives records their positions, from `first` on, and shows them to every node.
--- A Redis that is out of memory refuses this only if it is the script's first write.
---@param first number
---@param records string[]
---@param sender string by which a node knows its own
function Log.feed(first, records, sender)
  local last = Log.text(first + #records - 1)
  local fields = { "prev", state.head, "tag", state.tag, "from", sender }
  for at, record in ipairs(records) do
    fields[5 + 2 * at], fields[6 + 2 * at] = "r", record
  end
  call("XADD", Log.FEED, last .. "-0", unpack(fields))
  if state.tag ~= state.head:sub(-8) then end_epoch() end
  state.head = last .. "-" .. state.tag
end

return Log
