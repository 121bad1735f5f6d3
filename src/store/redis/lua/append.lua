-- Appends a group of publishes. ARGV: the request, the retention, then each record. Further KEYS: the idempotency keys.
-- Gives the new head, then the number and the first ids of each keyed publish that was a repeat.
-- luacheck: globals Log, read globals OwnIds History Retention
local call, state = redis.call, Log.state
local request = cjson.decode(ARGV[1])
local FIRST_RECORD = 3

local problem = Log.open_at(request.seen)
if problem then return problem end
local now = Log.now()
local first = math.max(Log.seq_of(state.head) + 1, now)

-- The ids are useless if the log that held their messages is gone.
local function recall(key, name)
  local origin, ids = (call("GET", key) or ""):match "^(%d+)\n(.*)"
  if not origin and now < state.old_keys_until then
    origin, ids = unpack(call("HMGET", Log.META:sub(1, -5) .. "key:" .. name, "origin", "ids"))
  end
  return tonumber(origin) == state.origin and ids or nil
end

local records, repeats, repeated, remembered = {}, {}, {}, {}
local next_record = FIRST_RECORD
local function take_records(before)
  for at = next_record, before - 1 do
    records[#records + 1] = ARGV[at]
  end
  next_record = before
end

for at, keyed in ipairs(request.keyed) do
  local key = KEYS[Log.KEY_COUNT + at]
  take_records(FIRST_RECORD + keyed.offset)
  local known = remembered[key] or recall(key, keyed.name)
  if known then
    next_record = next_record + #keyed.ids
    repeats[#repeats + 1], repeated[#repeated + 1] = { keyed.number, known }, keyed.number
  else
    for index, id in ipairs(keyed.ids) do
      if id == cjson.null then keyed.ids[index] = Log.text(first + #records + index - 1) .. "-" .. state.tag end
    end
    -- No id holds a line break.
    remembered[key] = table.concat(keyed.ids, "\n")
  end
end
take_records(#ARGV + 1)
if #records == 0 then return { state.head, repeats } end

Log.feed(first, records, request.sender .. ":" .. table.concat(repeated, ","))
for key, ids in pairs(remembered) do
  call("SET", key, Log.text(state.origin) .. "\n" .. ids, "PX", request.window)
end

-- It may drop several times what it adds, so the retention keeps up with any flood.
Retention.prepare(cjson.decode(ARGV[2]), now, 64 + 16 * #records)
local additions = {}
for at, record in ipairs(records) do
  local name, id = record:match "^.\n([^\n]*)\n([^\n]*)"
  local seq = first + at - 1
  -- A message that is not kept passes through its channel only so that its own id can be resumed from.
  if id == "" and Retention.rule_for(name).count == 0 then
    state.gone = seq
  else
    local digest = id == "" and "" or OwnIds.digest(id)
    additions[#additions + 1] = { seq = seq, name = name, entry = state.tag .. record, digest = digest }
  end
end
Retention.settle(History.add(additions))
Retention.make_room()
Log.save()
return { state.head, repeats }
