-- Answers questions in order, as many as fit into one short turn and one short reply. It writes nothing.
-- luacheck: read globals Log OwnIds Channels
local call, state = redis.call, Log.state
local request = cjson.decode(ARGV[1])
-- A unit of work is about a microsecond or two: a name looked at, or a seq listed.
local work_left, bytes_left = 2000, 256 * 1024
local CALL_WORK = 3

local problem = Log.open_at(request.seen)
if problem then return problem end

local answer = {}

function answer.locate(id, is_position)
  if is_position and Log.has_position(id) then return Log.seq_of(id) end
  local first = OwnIds.first_use(id)
  return first == 0 and "expired" or first or "unknown"
end

function answer.fetch(seqs, most_bytes)
  local entries, bytes = {}, 0
  for seq in seqs:gmatch "%d+" do
    local entry = call("HGET", Log.ENTRIES, seq)
    entries[#entries + 1], bytes = entry, bytes + (entry and #entry or 0)
    if entry and bytes >= most_bytes then break end
  end
  work_left, bytes_left = work_left - #entries, bytes_left - bytes
  return entries
end

function answer.head()
  return state.head
end

function answer.position_at(wanted)
  local seq = math.max(wanted, state.origin)
  return Log.text(seq) .. "-" .. Log.tag_at(seq)
end

function answer.ends(names)
  local ends = {}
  for _, name in ipairs(names) do
    local seq, reason = Channels.end_of(name)
    ends[#ends + 1] = seq and { name, seq, reason }
  end
  work_left = work_left - #names
  return ends
end

function answer.leased(query)
  local from, names = "[" .. query.name .. (query.pattern and "" or "\1"), {}
  local before = "(" .. query.name .. (query.pattern and "\255" or "\2")
  for _, lease in ipairs(call("ZRANGEBYLEX", Log.LEASES, from, before, "LIMIT", 0, request.stretch)) do
    local name = lease:match "^[^\1]*"
    if not query.pattern or Channels.matches(query.pattern, name) then names[#names + 1] = name end
    work_left = work_left - 1
  end
  return names
end

-- The channels of one stretch of names that match, and the name after them if there is one.
local function walk(query)
  if not query.pattern then return Channels.load { query.name } end
  local from = "[" .. (query.from or query.name)
  -- No byte of UTF-8 is 255.
  local names = call("ZRANGEBYLEX", Log.NAMES, from, "(" .. query.name .. "\255", "LIMIT", 0, request.stretch + 1)
  local matching, next_name = {}, names[request.stretch + 1]
  names[request.stretch + 1] = nil
  for _, name in ipairs(names) do
    if Channels.matches(query.pattern, name) then matching[#matching + 1] = name end
  end
  work_left = work_left - #names - #matching
  return Channels.load(matching), next_name
end

function answer.holdings(query)
  local channels, next_name = walk(query)
  local holdings = {}
  for _, it in ipairs(channels) do
    if it.count > 0 then
      holdings[#holdings + 1] = { it.name, it.count, it.bytes, call("HEXISTS", Log.ENDS, it.name) }
    end
  end
  work_left = work_left - #holdings
  return { holdings, next_name }
end

local function keep_lowest(numbers, limit)
  table.sort(numbers)
  for at = #numbers, limit + 1, -1 do
    numbers[at] = nil
  end
  return numbers
end

local function latest_of(channels, after, through, limit)
  local seqs = {}
  for _, channel in ipairs(channels) do
    if channel.last <= through then
      seqs[#seqs + 1] = channel.last
    else
      local member = Channels.members(channel, after, through, 1, true)[1]
      seqs[#seqs + 1] = member and Channels.seq_in(channel, member)
    end
  end
  return keep_lowest(seqs, limit)
end

-- Each round reads a share from each channel, and twice as much next time from those whose every seq made the cut.
-- So it reads a few times `limit`, however the entries are spread. Seqs are negated to find the newest.
local function merge(channels, after, through, limit, newest)
  local sign, picked, reached = newest and -1 or 1, {}, {}
  local share = math.ceil(limit / math.max(#channels, 1))
  while #channels > 0 do
    local unfinished = {}
    for _, channel in ipairs(channels) do
      local low, high = after, through
      if reached[channel] and newest then high = -reached[channel] - 1 end
      if reached[channel] and not newest then low = reached[channel] end
      local members = Channels.members(channel, low, high, share, newest)
      for _, member in ipairs(members) do
        picked[#picked + 1] = sign * Channels.seq_in(channel, member)
      end
      work_left = work_left - CALL_WORK - #members
      if #members == share then
        unfinished[#unfinished + 1], reached[channel] = channel, picked[#picked]
      end
    end
    local cut = keep_lowest(picked, limit)[limit] or math.huge
    channels, share = {}, math.min(2 * share, limit)
    for _, channel in ipairs(unfinished) do
      if reached[channel] < cut then channels[#channels + 1] = channel end
    end
  end
  if not newest then return picked end
  local seqs = {}
  for at = #picked, 1, -1 do
    seqs[#seqs + 1] = -picked[at]
  end
  return seqs
end

local function as_steps(seqs)
  local steps = {}
  for at, seq in ipairs(seqs) do
    steps[at] = Log.text(seq - (seqs[at - 1] or 0))
  end
  return table.concat(steps, " ")
end

local marks

function answer.list(query)
  local after, through = query.after, math.min(query.through, Log.seq_of(state.head))
  local channels, next_name = walk(query)
  local forgotten = query.pattern and state.forgotten or channels[1].forgotten
  local holding, lost = {}, 0
  local function consider(channel)
    if channel.count > 0 and channel.last > after and channel.first <= through then holding[#holding + 1] = channel end
  end
  for _, channel in ipairs(channels) do
    lost = math.max(lost, channel.lost)
    consider(channel)
  end
  if query.pick == "oldest" then
    marks = marks or Channels.load({ Log.MARKS })[1]
    -- A mark that has been dropped stood for a loss on channels that nobody knows.
    forgotten = math.max(forgotten, marks.lost)
    if not query.from then consider(marks) end
  end
  local pick = query.pick == "latest" and latest_of or merge
  local steps = as_steps(pick(holding, after, through, query.limit, query.pick == "newest"))
  bytes_left = bytes_left - #steps
  return { steps, lost, forgotten, next_name }
end

local answers = {}
for at, question in ipairs(request.questions) do
  answers[at] = answer[question[1]](question[2], question[3])
  work_left = work_left - 2 * CALL_WORK
  if work_left <= 0 or bytes_left <= 0 then break end
end
return answers
