-- Takes the steps that one node asks for, in order, and gives an answer to each.
-- NODES has, for each node, the times in milliseconds until which it is live and its seats are kept.
-- luacheck: globals Log, read globals Leases Seats Signals
local call = redis.call
local request = cjson.decode(ARGV[1])
local node = request.node
local SEATS_PER_CALL, SCANNED_PER_CALL = 500, 250

local problem = Log.open_at(request.seen)
if problem then return problem end
if not request.is_new and call("HEXISTS", Log.NODES, node) == 0 then
  return redis.error_reply "CHANGED it has given this node up for dead"
end
-- As a first write that needs no memory, this lets the rest through when Redis has none.
call("HDEL", Log.NODES, "")

local now = math.floor(Log.now() / 1000)
local step = {}

-- An id is the name of a process, a dot, and the number of its session.
local function parts_of(id)
  local name, session = id:match "^(.*)%.(%d+)$"
  return name, tonumber(session)
end

local own_name, own_session = parts_of(node)

local function each_node(visit)
  local nodes = call("HGETALL", Log.NODES)
  for at = 1, #nodes, 2 do
    local live_until, kept_until = nodes[at + 1]:match "(%d+) (%d+)"
    visit(nodes[at], tonumber(live_until) > now, tonumber(kept_until) > now)
  end
end

function step.stay(live_ms, kept_ms)
  return call("HSET", Log.NODES, node, Log.text(now + live_ms) .. " " .. Log.text(now + kept_ms))
end

-- Gives up the ids that the same process had before.
function step.retire()
  each_node(function(other)
    local name, session = parts_of(other)
    if name == own_name and session < own_session then call("HSET", Log.NODES, other, "0 0") end
  end)
end

-- Gives the leases of dead nodes that this one inherits.
function step.inherit()
  local inherited = {}
  each_node(function(other, is_live)
    if not is_live then Leases.bequeath(other, node, inherited) end
  end)
  return inherited
end

-- Removes the nodes that are no longer kept, with their seats. Gives 1 if there is more to do.
function step.bury()
  local room = SEATS_PER_CALL
  each_node(function(other, _, is_kept)
    if is_kept or room == 0 then return end
    room = room - Seats.clear(other, node, room)
    if room > 0 then call("HDEL", Log.NODES, other) end
  end)
  return room == 0
end

function step.live()
  local names = {}
  each_node(function(other, is_live)
    if is_live then names[#names + 1] = parts_of(other) end
  end)
  return names
end

function step.ask(number, question)
  Signals.add("ask", own_name, number, question)
  return step.live()
end

function step.answer(asker, number, answer)
  Signals.add("answer", own_name, asker, number, answer)
end

function step.sit(place, info)
  Seats.take(node, place, info)
end

function step.stand(place)
  Seats.give_up(node, place, node)
end

function step.members(cursor)
  return call("HSCAN", Log.MEMBERS, cursor, "COUNT", SCANNED_PER_CALL)
end

function step.revoke(revocation, ends_at, timing)
  call("ZREMRANGEBYSCORE", Log.REVOCATIONS, 0, Log.text(now))
  local is_new = call("ZADD", Log.REVOCATIONS, Log.text(ends_at), revocation) == 1
  if is_new then Signals.add("revoked", revocation, timing) end
end

function step.revocations(cursor)
  return call("ZSCAN", Log.REVOCATIONS, cursor, "COUNT", SCANNED_PER_CALL)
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
Signals.send()
return answers
