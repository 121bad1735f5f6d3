-- Decides what to drop. All of it draws on one allowance of work, so that no script holds Redis up.
-- luacheck: globals Log, read globals Channels History
local call, state = redis.call, Log.state
local Retention = {}

local CHANNELS_PER_BATCH = 64
-- Visiting a channel takes about as long as dropping so many entries.
local CHANNEL_WORK = 4
-- Making a little more room than is needed spares the next appends the work.
local LOW_WATER = 0.99

---@alias Rule { ms: number?, count: number?, replaces: boolean? }

local settings, now, work_left

---@param given { rules: { pattern: string, rule: Rule }[], fallback: Rule, size: number, fingerprint: string }
---@param time number
---@param work number about how many entries may be dropped
function Retention.prepare(given, time, work)
  settings, now, work_left = given, time, work
end

---@return boolean
function Retention.is_spent()
  return work_left <= 0
end

---@param name string
---@return Rule
function Retention.rule_for(name)
  for _, each in ipairs(settings.rules) do
    if Channels.matches(each.pattern, name) then return each.rule end
  end
  return settings.fallback
end

local function due_of(channel)
  if channel.count == 0 then return 0 end
  local rule = Retention.rule_for(channel.name)
  if rule.ms then return channel.first + math.ceil(rule.ms * 1000) end
  return channel.count > rule.count and 1 or 0
end

local function drop(channel, limits, is_loss)
  limits.count = math.min(limits.count, work_left)
  if limits.count > 0 then work_left = work_left - History.drop(channel, limits, is_loss) end
end

local function apply_count(channel, rule)
  if rule.count and channel.count > rule.count then
    drop(channel, { count = channel.count - rule.count }, not rule.replaces)
  end
end

--- Saves channels that have been added to, each within its count.
---@param channels Channel[]
function Retention.settle(channels)
  if #settings.rules > 0 then
    for _, channel in ipairs(channels) do
      apply_count(channel, Retention.rule_for(channel.name))
    end
  end
  History.save(channels, due_of)
end

local function apply_rules(names)
  local channels = Channels.load(names)
  for _, channel in ipairs(channels) do
    local rule = Retention.rule_for(channel.name)
    apply_count(channel, rule)
    local through = rule.ms and math.floor(now - rule.ms * 1000)
    if through and channel.count > 0 and channel.first <= through then
      drop(channel, { count = channel.count, through = through }, true)
    end
  end
  work_left = work_left - CHANNEL_WORK * #channels
  History.save(channels, due_of)
end

function Retention.drop_due()
  while work_left > 0 do
    local names = call("ZRANGEBYSCORE", Log.DUE, 0, Log.text(now), "LIMIT", 0, CHANNELS_PER_BATCH)
    if #names == 0 then return end
    apply_rules(names)
  end
end

--- Goes through all channels once after the rules have changed.
function Retention.sweep()
  while work_left > 0 and state.sweep ~= "" do
    local names = call("ZRANGEBYLEX", Log.NAMES, state.sweep, "+", "LIMIT", 0, CHANNELS_PER_BATCH)
    apply_rules(names)
    state.sweep = #names == CHANNELS_PER_BATCH and "(" .. names[#names] or ""
  end
end

local function forget_emptied()
  while work_left > 0 and state.emptied_bytes > settings.size / 10 do
    local channel = Channels.load(call("ZRANGE", Log.EMPTIED, 0, 0))[1]
    if not channel then return end
    History.forget(channel)
    work_left = work_left - CHANNEL_WORK
  end
end

-- Takes each of the largest channels down one step in size. Tells whether there were any.
local function shrink_largest(goal)
  local largest = Channels.load(call("ZREVRANGE", Log.SIZES, 0, 15))
  if #largest == 0 then return false end
  local step, least_bytes = History.step_of(largest[1].rank)
  local shrunk = {}
  for _, channel in ipairs(largest) do
    if state.bytes <= goal or work_left <= 0 or History.step_of(channel.rank) < step then break end
    local bytes = math.max(1, math.min(state.bytes - goal, channel.bytes - least_bytes + 1))
    local rule = Retention.rule_for(channel.name)
    if rule.count and channel.count > rule.count then
      apply_count(channel, rule)
    else
      drop(channel, { count = math.ceil(bytes / channel.bytes * channel.count), bytes = bytes }, true)
    end
    shrunk[#shrunk + 1], work_left = channel, work_left - CHANNEL_WORK
  end
  History.save(shrunk, due_of)
  return true
end

function Retention.make_room()
  forget_emptied()
  if state.bytes <= settings.size then return end
  Retention.drop_due()
  forget_emptied()
  local goal = settings.size * LOW_WATER
  while work_left > 0 and state.bytes > goal and shrink_largest(goal) do
    forget_emptied()
  end
end

return Retention
