-- Adds entries to channels and drops them, and keeps the sizes and the orders of the channels true.
-- luacheck: globals Log, read globals OwnIds Channels
local call, state = redis.call, Log.state
local History = {}

-- What Redis spends besides the texts, as measured. Its allocator also rounds each text up.
local ENTRY_BYTES, OWN_ID_BYTES, END_BYTES, CHANNEL_BYTES, EMPTIED_BYTES, ROUNDING = 200, 140, 110, 480, 370, 1.1
-- Channels are ordered by size in steps of 9%, so that most appends leave the order alone.
local STEPS_PER_E = 8 / math.log(2)
-- Within a step, what would expire soonest goes first. Channels without an age go last, oldest first.
local STEP, NEVER_MS = 2 ^ 43, 2 ^ 42

local function push(list, first, second)
  local length = #list
  list[length + 1], list[length + 2] = first, second
end

-- Adds a channel's record to the totals, or takes it out. Its cost changes when the channel empties or fills.
local function count_record(channel, sign)
  local own_id = channel.gone_id == "" and 0 or OWN_ID_BYTES
  if channel.count > 0 then
    state.bytes = state.bytes + sign * (CHANNEL_BYTES + 4 * #channel.name + own_id)
  else
    local bytes = sign * (EMPTIED_BYTES + 3 * #channel.name + own_id)
    state.bytes, state.emptied_bytes = state.bytes + bytes, state.emptied_bytes + bytes
  end
end

---@param rank number
---@return number step, number bytes the least that a channel in this step holds
function History.step_of(rank)
  local step = math.floor(rank / STEP)
  return step, math.exp(step / STEPS_PER_E)
end

local function rank_of(channel)
  if channel.count == 0 then return 0 end
  local turn_ms = channel.due > 0 and math.min(channel.due / 1000, NEVER_MS) or NEVER_MS + channel.first / 1000
  return (math.floor(math.log(channel.bytes) * STEPS_PER_E) + 1) * STEP - math.ceil(turn_ms)
end

---@class Addition
---@field seq number
---@field name string
---@field entry string
---@field digest string of the own id, or ""
---@field is_reuse boolean? an earlier use of the own id is gone
---@field reason string? it is the channel's end

--- Stores entries. The channels that it gives have yet to be saved.
---@param additions Addition[] in the log's order
---@return Channel[]
function History.add(additions)
  local names, index_of = {}, {}
  for _, addition in ipairs(additions) do
    if not index_of[addition.name] then
      names[#names + 1] = addition.name
      index_of[addition.name] = #names
    end
  end
  local channels, entries, members, new_names, refilled = Channels.load(names), {}, {}, {}, {}
  for _, addition in ipairs(additions) do
    local name, seq, digest = addition.name, Log.text(addition.seq), addition.digest
    local channel = channels[index_of[name]]
    local size = ENTRY_BYTES + #name + math.floor(#addition.entry * ROUNDING)
    if digest ~= "" then
      size = size + OWN_ID_BYTES
      OwnIds.add(digest, addition.is_reuse and 0 or addition.seq)
    end
    if addition.reason then
      size = size + END_BYTES + #name
      call("HSET", Log.ENDS, name, seq .. " " .. addition.reason)
    end
    push(entries, seq, addition.entry)
    push(members, "0", Channels.member(name, seq, size, digest))
    if channel.count == 0 then
      if channel.is_new then
        push(new_names, "0", name)
      else
        count_record(channel, -1)
        push(refilled, name)
      end
      channel.count, channel.first = 1, addition.seq
      count_record(channel, 1)
    else
      channel.count = channel.count + 1
    end
    channel.bytes, channel.last, state.bytes = channel.bytes + size, addition.seq, state.bytes + size
  end
  Log.call_with("HSET", Log.ENTRIES, entries)
  Log.call_with("ZADD", Log.INDEX, members)
  Log.call_with("ZADD", Log.NAMES, new_names)
  Log.call_with("ZREM", Log.EMPTIED, refilled)
  return channels
end

--- Drops a channel's oldest entries, until one of the limits is reached. The channel has yet to be saved.
---@param channel Channel
---@param limits { count: number, through: number?, bytes: number? }
---@param is_loss boolean
---@return number dropped
function History.drop(channel, limits, is_loss)
  local members = Channels.members(channel, 0, limits.through or channel.last, limits.count + 1)
  if #members == 0 then return 0 end
  count_record(channel, -1)
  local seqs, bytes = {}, 0
  while #seqs < math.min(#members, limits.count) and bytes < (limits.bytes or math.huge) do
    local seq, size, digest = Channels.parts_of(channel, members[#seqs + 1])
    if channel.gone_id ~= "" then OwnIds.remove(channel.gone_id, channel.gone) end
    channel.gone, channel.gone_id = tonumber(seq), digest
    seqs[#seqs + 1], bytes = seq, bytes + size
  end
  Log.call_with("HDEL", Log.ENTRIES, seqs)
  call("ZREMRANGEBYLEX", Log.INDEX, "[" .. members[1], "[" .. members[#seqs])
  channel.count, channel.bytes = channel.count - #seqs, channel.bytes - bytes
  state.bytes, state.gone = state.bytes - bytes, math.max(state.gone, channel.gone)
  count_record(channel, 1)
  if is_loss then channel.lost = channel.gone end
  if channel.count > 0 then
    local oldest = members[#seqs + 1] or Channels.members(channel, channel.gone, channel.last, 1)[1]
    channel.first = Channels.seq_in(channel, oldest)
  elseif channel.name ~= Log.MARKS then
    call("ZADD", Log.EMPTIED, seqs[#seqs], channel.name)
    call("HDEL", Log.ENDS, channel.name)
  end
  return #seqs
end

local function reorder(key, channels, field, score_of)
  local scored, removed = {}, {}
  for _, channel in ipairs(channels) do
    local score = score_of(channel)
    if score ~= channel[field] then
      channel[field] = score
      if score == 0 then
        push(removed, channel.name)
      else
        push(scored, score, channel.name)
      end
    end
  end
  Log.call_with("ZADD", key, scored)
  Log.call_with("ZREM", key, removed)
end

---@param channels Channel[]
---@param due_of fun(channel: Channel): number
function History.save(channels, due_of)
  reorder(Log.DUE, channels, "due", due_of)
  reorder(Log.SIZES, channels, "rank", rank_of)
  local records = {}
  for _, channel in ipairs(channels) do
    push(records, channel.name, Channels.encode(channel))
  end
  Log.call_with("HSET", Log.CHANNELS, records)
end

--- Removes the record of a channel that holds nothing.
---@param channel Channel
function History.forget(channel)
  if channel.gone_id ~= "" then OwnIds.remove(channel.gone_id, channel.gone) end
  count_record(channel, -1)
  state.forgotten = math.max(state.forgotten, channel.lost)
  call("HDEL", Log.CHANNELS, channel.name)
  call("ZREM", Log.NAMES, channel.name)
  call("ZREM", Log.EMPTIED, channel.name)
end

return History
