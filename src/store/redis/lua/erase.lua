-- Drops a channel's entries up to a seq, as a loss. ARGV: the request and the retention.
-- Gives that seq, which is the head unless the request names one, and 1 if there may be more to drop.
-- luacheck: read globals Log Channels History Retention
local request = cjson.decode(ARGV[1])
local WORK = 1000

local problem = Log.open_at(request.seen)
if problem then return problem end
local through = request.through or Log.seq_of(Log.state.head)
local channel = Channels.load({ request.channel })[1]
if channel.count == 0 then return { through, 0 } end

-- As a first write that needs no memory, this lets the rest through when Redis has none.
redis.call("HDEL", Log.META, "none")
local dropped = History.drop(channel, { count = WORK, through = through }, true)
Retention.prepare(cjson.decode(ARGV[2]), Log.now(), 0)
Retention.settle { channel }
Log.save()
return { through, dropped == WORK and 1 or 0 }
