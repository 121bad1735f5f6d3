-- Runs inside Redis, so each operation on the log is atomic. docs/stores.md describes the keys.
-- A position is "seq-tag". Numbers pass as text, since Lua 5.1 would print a seq with an exponent.
local META, LOG, CHANNELS, OWN_IDS, IDEMPOTENCY_KEY = KEYS[1], KEYS[2], KEYS[3], KEYS[4], KEYS[5]
local FORMAT_VERSION = "1"
-- Loss marks are indexed like a channel. No real one has this name.
local MARKS = ","
-- Where the values are in an entry's list of fields.
local TAG, CHANNEL, OWN_ID, SIZE = 2, 6, 8, 10

local call = redis.call

local function text(number)
  return string.format("%.0f", number)
end

local function seq_of(position)
  return tonumber(position:match "^%d+")
end

local function now()
  local time = call "TIME"
  return time[1] * 1000000 + time[2]
end

-- Sorts by channel, then by seq.
local function index_member(channel, seq)
  return channel .. "\1" .. string.format("%016.0f", seq)
end

local function entry_at(seq)
  return call("XRANGE", LOG, text(seq), text(seq))[1]
end

local function is_ours()
  local type_of = function(key)
    return call("TYPE", key).ok
  end
  if type_of(META) ~= "none" then return false end
  if type_of(LOG) == "none" then return type_of(CHANNELS) == "none" and type_of(OWN_IDS) == "none" end
  if type_of(LOG) ~= "stream" then return false end
  local first = call("XRANGE", LOG, "-", "+", "COUNT", 1)[1]
  return not first or (first[2][1] == "tag" and first[2][3] == "prev")
end

-- Gives the log's bounds. If there is no log, or part of it was deleted or evicted, a new one begins.
local function open(fresh_tag)
  local saved = redis.pcall("HMGET", META, "format", "origin", "floor", "floor_id", "head", "count", "bytes")
  local format = saved[1]
  if not format and not is_ours() then return nil, "FOREIGN its keys hold something that is not a tinysse store" end
  if format and format ~= FORMAT_VERSION then
    return nil, "FOREIGN it has format version " .. format .. ", and this tinysse reads 1; use a newer tinysse"
  end
  local count = tonumber(saved[6])
  if format and call("XLEN", LOG) == count and call("ZCARD", CHANNELS) == count then
    local origin, floor, floor_id, head, _, bytes = unpack(saved, 2)
    return { origin = origin, floor = floor, floor_id = floor_id, head = head, count = count, bytes = bytes }
  end
  local origin = text(now())
  local start = origin .. "-" .. fresh_tag
  call("UNLINK", LOG, CHANNELS, OWN_IDS)
  call("HSET", META, "format", FORMAT_VERSION, "origin", origin, "floor", start, "floor_id", "", "head", start)
  call("HSET", META, "count", 0, "bytes", 0)
  return { origin = origin, floor = start, floor_id = "", head = start, count = 0, bytes = 0 }
end

-- "held", "expired" or "unknown"
local function standing(log, position)
  local seq = seq_of(position)
  local entry = entry_at(seq)
  if position == log.floor or (entry and position == text(seq) .. "-" .. entry[2][TAG]) then return "held" end
  return seq >= tonumber(log.origin) and seq < seq_of(log.floor) and "expired" or "unknown"
end

local operations = {}

function operations.status(log, request)
  -- Fails on a replica, which must not be mistaken for a master that has lost messages.
  call("HDEL", META, "none")
  return { log.head, log.origin, request.position and standing(log, request.position) or "held" }
end

-- The records follow the request as plain arguments: channel, own id, size, body and pub for each.
function operations.append(log, request)
  -- The ids are useless if the log that held their messages is gone.
  local known = IDEMPOTENCY_KEY and call("HMGET", IDEMPOTENCY_KEY, "origin", "ids") or {}
  if known[1] == log.origin then return { log.head, known[2], 1 } end

  local ids, head, bytes, time = {}, log.head, tonumber(log.bytes), now()
  for at = 2, #ARGV, 5 do
    local channel, own_id, size, body, pub = unpack(ARGV, at, at + 4)
    local seq = text(math.max(seq_of(head) + 1, time))
    -- stylua: ignore
    call("XADD", LOG, seq .. "-0", "tag", request.tag, "prev", head, "channel", channel, "id", own_id, "size", size,
      "body", body, "pub", pub)
    call("ZADD", CHANNELS, 0, index_member(channel, seq))
    if own_id ~= "" then
      local uses = call("HGET", OWN_IDS, own_id)
      call("HSET", OWN_IDS, own_id, (uses and uses:match "^%d+" or seq) .. " " .. seq)
    end
    head, bytes = seq .. "-" .. request.tag, bytes + size
    ids[#ids + 1] = own_id ~= "" and own_id or head
  end
  call("HSET", META, "head", head, "count", log.count + #ids, "bytes", text(bytes))

  -- No id holds a line break.
  local joined = table.concat(ids, "\n")
  if IDEMPOTENCY_KEY then
    call("HSET", IDEMPOTENCY_KEY, "origin", log.origin, "ids", joined)
    call("PEXPIRE", IDEMPOTENCY_KEY, request.window)
  end
  return { head, joined, 0 }
end

function operations.locate(log, request)
  local verdict = request.position and standing(log, request.position) or "unknown"
  if verdict == "held" then return { log.head, text(seq_of(request.position)) } end
  local uses = verdict == "unknown" and call("HGET", OWN_IDS, ARGV[2])
  if uses then verdict = seq_of(uses) < seq_of(log.floor) and "expired" or text(seq_of(uses)) end
  return { log.head, verdict }
end

local function indexed_seqs(channels, after, through, request)
  local seqs = {}
  for _, channel in ipairs(channels) do
    local low, high = "(" .. index_member(channel, after), "[" .. index_member(channel, through)
    local members = request.newestFirst and call("ZREVRANGEBYLEX", CHANNELS, high, low, "LIMIT", 0, request.limit)
      or call("ZRANGEBYLEX", CHANNELS, low, high, "LIMIT", 0, request.limit)
    for _, member in ipairs(members) do
      seqs[#seqs + 1] = tonumber(member:sub(-16))
    end
  end
  table.sort(seqs, request.newestFirst and function(a, b)
    return a > b
  end or nil)
  return seqs
end

-- Gives "more" or "done" and the entries: of `channels` through the index, or without them, all.
function operations.read(log, request)
  local after, through = tonumber(request.after), tonumber(request.through)
  local anchor = standing(log, request.anchor)
  if anchor == "unknown" then return { anchor } end
  if after > 0 and after < seq_of(log.floor) then return { after < tonumber(log.origin) and "unknown" or "expired" } end

  local seqs
  if request.channels then
    table.insert(request.channels, MARKS)
    seqs = indexed_seqs(request.channels, after, through, request)
  end
  local entries, bytes = {}, 0
  while #entries < request.limit and bytes < request.bytes do
    local entry
    if seqs then
      entry = seqs[#entries + 1] and entry_at(seqs[#entries + 1])
    elseif request.newestFirst then
      entry = call("XREVRANGE", LOG, text(through), text(after + 1), "COUNT", 1)[1]
      through = entry and seq_of(entry[1]) - 1
    else
      entry = call("XRANGE", LOG, text(after + 1), text(through), "COUNT", 1)[1]
      after = entry and seq_of(entry[1])
    end
    if not entry then return { "done", entries } end
    entries[#entries + 1], bytes = entry, bytes + entry[2][SIZE]
  end
  return { "more", entries }
end

-- Gives 1 if there may be more to drop.
function operations.trim(log, request)
  local time = now()
  local too_old, too_new = time - request.retain * 1000, time - request.grace * 1000
  local floor, floor_id, bytes, dropped = log.floor, log.floor_id, tonumber(log.bytes), 0
  while dropped < request.limit do
    local entry = call("XRANGE", LOG, text(seq_of(floor) + 1), "+", "COUNT", 1)[1]
    local seq = entry and seq_of(entry[1])
    -- An entry from the future is not new: the clock has stepped back.
    if not entry or (seq > too_new and seq < time + 1000000) or (seq >= too_old and bytes <= request.size) then
      break
    end
    call("ZREM", CHANNELS, index_member(entry[2][CHANNEL], seq))
    local uses = call("HGET", OWN_IDS, floor_id)
    if uses and tonumber(uses:match "%d+$") == seq_of(floor) then call("HDEL", OWN_IDS, floor_id) end
    floor, floor_id = text(seq) .. "-" .. entry[2][TAG], entry[2][OWN_ID]
    bytes, dropped = bytes - entry[2][SIZE], dropped + 1
  end
  if dropped == 0 then return 0 end
  call("XTRIM", LOG, "MINID", text(seq_of(floor) + 1))
  call("HSET", META, "floor", floor, "floor_id", floor_id, "count", log.count - dropped, "bytes", text(bytes))
  return dropped == request.limit and 1 or 0
end

local request = cjson.decode(ARGV[1])
local log, problem = open(request.tag)
if not log then return redis.error_reply(problem) end
return operations[request.operation](log, request)
