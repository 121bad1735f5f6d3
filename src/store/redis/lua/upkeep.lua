-- Drops what is past its retention. ARGV: the request and the retention. Gives 1 if there is more to do.
-- luacheck: globals Log, read globals Retention
local call, state = redis.call, Log.state
local WORK = 1000
-- The feed holds a second copy of new entries, for long enough that every node can read it.
local FEED_SECONDS, LARGE_FEED_SECONDS, FEED_SHARE = 5, 1, 1 / 20

local problem = Log.open_at(cjson.decode(ARGV[1]).seen)
if problem then return problem end
local settings, now = cjson.decode(ARGV[2]), Log.now()

local function trim_feed()
  -- After the clock has stepped back, a seq no longer tells an entry's age.
  if Log.seq_of(state.head) > now + 1000000 then return call("XTRIM", Log.FEED, "MAXLEN", 1000) end
  local bytes = redis.pcall("MEMORY", "USAGE", Log.FEED)
  local is_small = type(bytes) == "number" and bytes <= settings.size * FEED_SHARE
  call("XTRIM", Log.FEED, "MINID", Log.text(now - 1000000 * (is_small and FEED_SECONDS or LARGE_FEED_SECONDS)))
end

-- Redis allows this when it is out of memory, and after a first write it allows the rest.
trim_feed()
local has_new_rules = state.rules ~= settings.fingerprint
if has_new_rules then
  state.rules, state.sweep = settings.fingerprint, "-"
end
Retention.prepare(settings, now, WORK)
Retention.drop_due()
Retention.sweep()
Retention.make_room()
Log.save()
-- Nodes whose rules differ would otherwise restart each other's sweep without a pause.
return Retention.is_spent() and not has_new_rules and 1 or 0
