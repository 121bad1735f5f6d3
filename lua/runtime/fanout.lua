-- Calls `message` for the subscribers of one message, and gives the host one verdict each.
local runtime = ...
local guard, tasks, lazy, hooks, pubs = runtime.guard, runtime.tasks, runtime.lazy, runtime.hooks, runtime.pubs
local same, copy_message, is_untouched = runtime.messages.same, runtime.messages.copy, runtime.messages.is_untouched
local subs, setmetatable, type = hooks.subs, setmetatable, type

-- As in src/script/hooks/fanout.ts.
local SKIP <const>, DELIVER <const>, CHANGED <const> = 0, 1, 2
local CHANGED_AS_BEFORE <const>, WAITING <const>, FAILED <const> = 3, 4, 5

local CODES_PER_PIECE <const> = 8192

-- The host sends the audience only when it differs from the last one.
local audience, codes = {}, {}

-- Gives false to skip, true to deliver the message as it is, or the changed one.
local function judge(result, original)
  if not result then return false end
  if type(result) ~= "table" then
    hooks.blame("message", ("a %s; return pub to deliver, or nothing to skip"):format(type(result)))
  end
  local msg = result.msg
  if msg == original or is_untouched(msg, original) then return true end
  local snapshot = hooks.snapshot("message", msg)
  return snapshot ~= nil and (same(snapshot, original) or snapshot)
end

--- For a lone subscriber, which needs none of the lists below.
function tasks.bodies.message(handle, id, sub_id)
  local original = pubs.message(handle, id)
  if not hooks.message_only_reads then
    return judge(hooks.defined.message(pubs.own(handle, copy_message(original)), subs[sub_id]), original)
  end
  local shared = pubs.shared(handle)
  local result = hooks.defined.message(shared, subs[sub_id])
  return result == shared or judge(result, original)
end

local function code_for(job, verdict)
  if verdict == true then return DELIVER end
  if not verdict then return SKIP end
  if job.changed and same(verdict, job.changed) then return CHANGED_AS_BEFORE end
  job.changed, job.details[#job.details + 1] = verdict, verdict
  return CHANGED
end

-- The two loops run as tasks. If a call waits, the task stays with that call and is told so by `lane.left_behind`.
-- If one raises, the task is over. Either way a new task goes on with the next subscriber.

local function loop_sharing(job, lane, first)
  local hook, clock, tables, verdicts = hooks.defined.message, guard, audience, codes
  local shared = pubs.shared(job.handle)

  for index = first, #tables do
    clock.step = index
    local result = hook(shared, tables[index])
    if result == shared and not lane.left_behind then
      verdicts[index] = DELIVER
    else
      local verdict = result and judge(result, job.msg)
      if lane.left_behind then return verdict end
      verdicts[index] = verdict and code_for(job, verdict) or SKIP
    end
  end
end

local function loop_copying(job, lane, first)
  local hook, clock, tables, verdicts = hooks.defined.message, guard, audience, codes
  local original, pub, meta = job.msg, pubs.source(job.handle)
  local channel, id, event, data = original.channel, original.id, original.event, original.data
  local is_simple = not original.comment and not original.retry and not original.topics

  -- This spells out `copy_message` and `is_untouched`, whose calls would take a tenth of its time.
  for index = first, #tables do
    clock.step = index
    local msg = is_simple and { channel = channel, id = id, event = event, data = data } or copy_message(original)
    local own = meta and setmetatable({ msg = msg }, meta) or lazy.copy({ msg = msg }, pub)
    local result = hook(own, tables[index])
    local verdict = is_simple
      and result == own
      and own.msg == msg
      and msg.data == data
      and msg.id == id
      and msg.event == event
      and msg.comment == nil
      and msg.retry == nil
    verdict = verdict or result and judge(result, original)
    if lane.left_behind then return verdict end
    verdicts[index] = verdict == true and DELIVER or code_for(job, verdict)
  end
end

local function pack_codes(count)
  local packed = ""
  for first = 1, count, CODES_PER_PIECE do
    packed = packed .. string.char(table.unpack(codes, first, math.min(first + CODES_PER_PIECE - 1, count)))
  end
  return packed
end

function runtime.entries.fan_out(handle, id, sub_ids)
  if sub_ids then
    for index = 1, #sub_ids do
      sub_ids[index] = subs[sub_ids[index]]
    end
    audience = sub_ids
  end
  local details = {}
  local job = { handle = handle, msg = pubs.message(handle, id), details = details }
  local loop, done = hooks.message_only_reads and loop_sharing or loop_copying, 0
  while done < #audience and not guard.overrun() do
    local lane = {}
    guard.step = done + 1
    local status, problem, traceback = tasks.run(loop, job, lane, done + 1)
    done = guard.step
    if not status then
      codes[done] = FAILED
      table.move({ problem, traceback }, 1, 2, #details + 1, details)
    elseif status ~= true then
      lane.left_behind, codes[done], details[#details + 1] = true, WAITING, status
    end
  end
  return pack_codes(done), details
end
