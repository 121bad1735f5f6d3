-- Makes sure that there is a log, and tells a node where to go on from. Further KEYS: one that says a loss is marked.
-- Gives "migrating" and the number of entries left, or "held" or "lost", the position to go on from, the head, and
-- whether any channel has ended.
-- luacheck: globals Log, read globals History Retention Version1
local call, state = redis.call, Log.state
local request = cjson.decode(ARGV[1])
local seen = request.seen

local is_whole = Log.open()
if not state.format and (call("EXISTS", Log.META) == 1 or Version1.has_foreign_keys()) then
  return redis.error_reply "FOREIGN its keys hold something that is not a tinysse store"
end
if state.format and state.format ~= "1" and state.format ~= Log.FORMAT then
  local versions = state.format .. ", and this tinysse reads 1 and " .. Log.FORMAT
  return redis.error_reply("FOREIGN it has format version " .. versions .. "; use a newer tinysse")
end

-- Fails on a replica, which must not be mistaken for a master that has lost messages.
-- As a first write that needs no memory, it also lets the rest through when Redis has none.
call("HDEL", Log.META, "none")

if state.format == "1" then is_whole = Version1.begin(request.tag, request.window) end
if not is_whole or (state.migrating > 0 and not Version1.is_whole()) then
  -- There was no log, or part of it was deleted or evicted.
  if state.format ~= Log.FORMAT or state.migrating > 0 then Version1.remove() end
  local origin = Log.now()
  Log.begin(origin, Log.text(origin) .. "-" .. request.tag, request.tag)
end
if state.migrating > 0 then
  Version1.step()
  Log.save()
  return { "migrating", math.max(state.migrating - 1, 0) }
end

-- Nodes and clients that never saw the lost end of the log would otherwise notice nothing.
local function mark_loss()
  if not call("SET", KEYS[Log.KEY_COUNT + 1], "", "NX", "PX", request.window) then return end
  local now, lost_through = Log.now(), Log.seq_of(seen)
  local seq = math.max(Log.seq_of(state.head) + 1, lost_through + 1, now)
  local record = table.concat({ "l", Log.MARKS, "", Log.text(lost_through), "" }, "\n")
  Log.feed(seq, { record }, "")
  Retention.prepare(cjson.decode(ARGV[2]), now, 0)
  Retention.settle(History.add { { seq = seq, name = Log.MARKS, entry = state.tag .. record, digest = "" } })
end

local following = seen and call("XRANGE", Log.FEED, Log.text(Log.seq_of(seen) + 1), "+", "COUNT", 1)[1]
local resume = following and following[2][2] or state.head
local is_lost = seen and resume ~= seen and (Log.seq_of(resume) <= Log.seq_of(seen) or not Log.has_position(seen))
-- Redis may have lost its end since this node last saw it. A new tag keeps those positions unknown for good.
if request.connecting or is_lost then state.tag = request.tag end
if is_lost and Log.seq_of(seen) >= state.origin then mark_loss() end
Log.save()
return { is_lost and "lost" or "held", resume, state.head, call("EXISTS", Log.ENDS) }
