-- Appends a group of publishes. ARGV: the request, the retention, then each record. Further KEYS: the idempotency keys.
-- Gives the new head, then each publish that was not stored: its number, and its first ids or a channel and its reason.
-- luacheck: globals Log, read globals OwnIds Channels History Retention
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

local has_ends, reasons = call("EXISTS", Log.ENDS) == 1, {}

local function reason_for(name)
  if has_ends and reasons[name] == nil then reasons[name] = select(2, Channels.end_of(name)) or false end
  return reasons[name]
end

local records, names, own_ids, end_reasons = {}, {}, {}, {}

-- Takes the records of one publish. If one is for a channel that has ended, it takes none and gives that channel.
local function take(from, size)
  local before = #records
  for offset = 1, size do
    local name, id = ARGV[from + offset - 1]:match "^.\n([^\n]*)\n([^\n]*)"
    if reason_for(name) then return name end
    names[before + offset], own_ids[before + offset] = name, id
  end
  for offset = 1, size do
    records[before + offset] = ARGV[from + offset - 1]
  end
end

local function remember(ids)
  for index, id in ipairs(ids) do
    if id == cjson.null then ids[index] = Log.text(first + #records - #ids + index - 1) .. "-" .. state.tag end
  end
  -- No id holds a line break.
  return table.concat(ids, "\n")
end

local unstored, unstored_numbers, remembered = {}, {}, {}
local next_record = FIRST_RECORD
for at, publish in ipairs(request.publishes) do
  -- Most are just the number of their records.
  local size, key, reason = publish, nil, nil
  if type(publish) == "table" then
    size, key, reason = publish.size, publish.key and KEYS[Log.KEY_COUNT + publish.key], publish.reason
  end
  local known = key and (remembered[key] or recall(key, publish.name))
  local ended = not known and take(next_record, size)
  if known or ended then
    unstored[#unstored + 1] = known and { at - 1, known } or { at - 1, ended, reasons[ended] }
    unstored_numbers[#unstored] = at - 1
  else
    if key then remembered[key] = remember(publish.ids) end
    if reason then
      reasons[names[#records]], end_reasons[#records] = reason, reason
    end
  end
  next_record = next_record + size
end
if #records == 0 then return { state.head, unstored } end

Log.feed(first, records, request.sender .. ":" .. table.concat(unstored_numbers, ","))
for key, ids in pairs(remembered) do
  call("SET", key, Log.text(state.origin) .. "\n" .. ids, "PX", request.window)
end

-- It may drop several times what it adds, so the retention keeps up with any flood.
Retention.prepare(cjson.decode(ARGV[2]), now, 64 + 16 * #records)
local additions = {}
for at, record in ipairs(records) do
  local name, id, seq = names[at], own_ids[at], first + at - 1
  -- A message that is not kept passes through its channel only so that its own id can be resumed from.
  if id == "" and Retention.rule_for(name).count == 0 then
    state.gone = seq
  else
    local digest = id == "" and "" or OwnIds.digest(id)
    local entry = state.tag .. record
    additions[#additions + 1] = { seq = seq, name = name, entry = entry, digest = digest, reason = end_reasons[at] }
  end
end
Retention.settle(History.add(additions))
Retention.make_room()
Log.save()
return { state.head, unstored }
