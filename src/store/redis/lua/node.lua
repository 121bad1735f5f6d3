-- Takes the steps that one node asks for, in order, and gives an answer to each.
-- NODES has, for each node, the times in milliseconds until which it is live and its seats are kept.
-- luacheck: globals Log, read globals Leases
local call = redis.call
local request = cjson.decode(ARGV[1])
local node = request.node

local problem = Log.open_at(request.seen)
if problem then return problem end
if not request.is_new and call("HEXISTS", Log.NODES, node) == 0 then
  return redis.error_reply "CHANGED it has given this node up for dead"
end
-- As a first write that needs no memory, this lets the rest through when Redis has none.
call("HDEL", Log.NODES, "")

local now = math.floor(Log.now() / 1000)
local step = {}

function step.stay(live_ms, kept_ms)
  return call("HSET", Log.NODES, node, Log.text(now + live_ms) .. " " .. Log.text(now + kept_ms))
end

-- For an id that the same process had before.
function step.retire(former)
  return call("HEXISTS", Log.NODES, former) == 1 and call("HSET", Log.NODES, former, "0 0")
end

-- Clears up after dead nodes. Gives the leases that this node inherits.
function step.reap()
  local nodes, inherited = call("HGETALL", Log.NODES), {}
  for at = 1, #nodes, 2 do
    local other, live_until, kept_until = nodes[at], nodes[at + 1]:match "(%d+) (%d+)"
    if tonumber(live_until) <= now then
      Leases.bequeath(other, node, inherited)
      if tonumber(kept_until) <= now then call("HDEL", Log.NODES, other) end
    end
  end
  return inherited
end

function step.renew(name, kind, number)
  return call("ZADD", Log.LEASES, 0, Leases.member(node, name, kind, number))
end

function step.lease(name, kind, number)
  return Leases.find_refusal(name) or (step.renew(name, kind, number) and {})
end

function step.release(name, kind, number)
  return call("ZREM", Log.LEASES, Leases.member(node, name, kind, number))
end

local answers = {}
for at, words in ipairs(request.steps) do
  answers[at] = step[words[1]](unpack(words, 2)) or false
end
return answers
