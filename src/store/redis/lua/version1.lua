-- Moves a log of format 1 into this format, a step at a time. Any node may take the next step.
-- luacheck: globals Log, read globals OwnIds History
local call, state = redis.call, Log.state
local Version1 = {}

-- These are not in KEYS, since a cluster would refuse them for being in other slots.
local PREFIX = Log.META:sub(1, -5)
local LOG, CHANNELS, OWN_IDS = PREFIX .. "log", PREFIX .. "channels", PREFIX .. "ids"
local ENTRIES_PER_STEP, BYTES_PER_STEP = 500, 1000000

local function type_of(key)
  return redis.pcall("TYPE", key).ok or "none"
end

--- Tells whether the keys that format 1 used hold something else than the remains of a log.
---@return boolean
function Version1.has_foreign_keys()
  if type_of(LOG) == "none" then return type_of(CHANNELS) ~= "none" or type_of(OWN_IDS) ~= "none" end
  if type_of(LOG) ~= "stream" then return true end
  local first = call("XRANGE", LOG, "-", "+", "COUNT", 1)[1]
  return first ~= nil and (first[2][1] ~= "tag" or first[2][3] ~= "prev")
end

function Version1.remove()
  for _, key in ipairs { LOG, CHANNELS, OWN_IDS } do
    if type_of(key) ~= "none" then call("UNLINK", key) end
  end
end

local function is_reuse(id, floor)
  local uses = call("HGET", OWN_IDS, id)
  return uses and Log.seq_of(uses) < floor
end

--- Changes the version, which stops older nodes at once. Tells whether there was a whole log to migrate.
---@param tag string
---@param key_window_ms number
---@return boolean
function Version1.begin(tag, key_window_ms)
  local floor, floor_id, count = unpack(call("HMGET", Log.META, "floor", "floor_id", "count"))
  count = tonumber(count)
  if call("XLEN", LOG) ~= count or call("ZCARD", CHANNELS) ~= count then return false end
  floor = Log.seq_of(floor)
  Log.begin(state.origin, state.head, tag)
  -- One more than the entries that are left, so that it is 0 only when all is done.
  state.migrating, state.before_epochs, state.gone = count + 1, Log.seq_of(state.head), floor
  state.forgotten = floor > state.origin and floor or 0
  state.old_keys_until = Log.now() + key_window_ms * 1000
  if floor_id ~= "" then OwnIds.add(OwnIds.digest(floor_id), is_reuse(floor_id, floor) and 0 or floor) end
  call("UNLINK", CHANNELS)
  return true
end

--- Tells whether what is left to migrate is all still there.
---@return boolean
function Version1.is_whole()
  return call("XLEN", LOG) == state.migrating - 1
end

local function to_addition(stream_id, fields)
  local _, tag, _, _, _, name, _, id, _, _, _, body, _, pub = unpack(fields)
  return {
    seq = Log.seq_of(stream_id),
    name = name,
    entry = tag .. table.concat({ name == Log.MARKS and "l" or "m", name, id, body, pub }, "\n"),
    digest = id == "" and "" or OwnIds.digest(id),
    is_reuse = id ~= "" and is_reuse(id, state.gone),
  }
end

function Version1.step()
  local additions, bytes, from = {}, 0, "-"
  while #additions < ENTRIES_PER_STEP and bytes < BYTES_PER_STEP do
    local old = call("XRANGE", LOG, from, "+", "COUNT", 1)[1]
    if not old then break end
    local addition = to_addition(old[1], old[2])
    additions[#additions + 1], bytes, from = addition, bytes + #addition.entry, Log.text(addition.seq + 1)
  end
  -- No rules are on record yet, so the first upkeep goes through all channels and finds when each is due.
  History.save(History.add(additions), function()
    return 0
  end)
  state.migrating = state.migrating - #additions
  if state.migrating > 1 then return call("XTRIM", LOG, "MINID", from) end
  state.migrating = 0
  Version1.remove()
end

return Version1
