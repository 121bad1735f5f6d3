-- Calls `message` for all the subscribers of one message, and gives the host one verdict each.
local runtime = ...
local guard, tasks, views, hooks = runtime.guard, runtime.tasks, runtime.views, runtime.hooks
local same, subs, setmetatable, type = runtime.messages.same, hooks.subs, setmetatable, type

-- As in src/script/fanout.ts.
local SKIP <const>, DELIVER <const>, CHANGED <const> = 0, 1, 2
local CHANGED_AS_BEFORE <const>, WAITING <const>, FAILED <const> = 3, 4, 5

local CODES_PER_PIECE <const> = 8192

-- The host sends the audience only when it differs from the last one.
local audience, codes = {}, {}

local function judge(result, original)
  if type(result) ~= "table" then
    hooks.blame("message", ("a %s; return pub to deliver, or nothing to skip"):format(type(result)))
  end
  local snapshot = hooks.snapshot("message", result.msg)
  if not snapshot then return SKIP end
  if same(snapshot, original) then return DELIVER end
  return CHANGED, snapshot
end

local function note_change(job, changed)
  if job.changed and same(changed, job.changed) then return CHANGED_AS_BEFORE end
  job.changed, job.details[#job.details + 1] = changed, changed
  return CHANGED
end

-- The two loops run as tasks. If a call waits, the task stays with that call and is told so by `lane.left_behind`.
-- If one raises, the task is over. Either way a new task goes on with the next subscriber.

local function loop_sharing(job, lane, first)
  local hook, clock, tables, verdicts = hooks.defined.message, guard, audience, codes
  local shared = job.meta and setmetatable({ msg = job.msg }, job.meta) or views.copy({ msg = job.msg }, job.pub)
  views.realize(shared)

  for index = first, #tables do
    clock.step = index
    local result = hook(shared, tables[index])
    if result == shared and not lane.left_behind then
      verdicts[index] = DELIVER
    else
      local code, changed = SKIP, nil
      if result then
        code, changed = judge(result, job.msg)
      end
      if lane.left_behind then return code, changed end
      verdicts[index] = changed and note_change(job, changed) or code
    end
  end
end

local function loop_copying(job, lane, first)
  local hook, clock, tables, verdicts = hooks.defined.message, guard, audience, codes
  local pub, meta, original = job.pub, job.meta, job.msg
  local id, event, data, comment, retry = original.id, original.event, original.data, original.comment, original.retry
  local channel, is_simple = original.channel, not comment and not retry

  for index = first, #tables do
    clock.step = index
    local msg = { channel = channel, id = id, event = event, data = data }
    if not is_simple then
      msg.comment, msg.retry = comment and table.move(comment, 1, #comment, 1, {}), retry
    end
    local own = meta and setmetatable({ msg = msg }, meta) or views.copy({ msg = msg }, pub)
    local result = hook(own, tables[index])
    local code, changed = SKIP, nil
    if result then
      if
        is_simple
        and result == own
        and own.msg == msg
        and msg.data == data
        and msg.id == id
        and msg.event == event
        and msg.comment == nil
        and msg.retry == nil
      then
        code = DELIVER
      else
        code, changed = judge(result, original)
      end
    end
    if lane.left_behind then return code, changed end
    verdicts[index] = changed and note_change(job, changed) or code
  end
end

local function pack_codes(count)
  local packed = ""
  for first = 1, count, CODES_PER_PIECE do
    packed = packed .. string.char(table.unpack(codes, first, math.min(first + CODES_PER_PIECE - 1, count)))
  end
  return packed
end

function runtime.entries.message(pub, msg, ids)
  if ids then
    for index = 1, #ids do
      ids[index] = subs[ids[index]]
    end
    audience = ids
  end
  if type(pub) ~= "table" then pub = hooks.pubs[pub] end
  local details = {}
  local job = { pub = pub, meta = views.metatable_for(pub), msg = msg, details = details }
  local loop, done = hooks.message_only_reads and loop_sharing or loop_copying, 0
  while done < #audience and not guard.overrun() do
    local lane = {}
    guard.step = done + 1
    local status, first, second = tasks.run(loop, job, lane, done + 1)
    done = guard.step
    if status == "waiting" then
      lane.left_behind, codes[done], details[#details + 1] = true, WAITING, first
    elseif status == "failed" then
      codes[done] = FAILED
      table.move({ first, second }, 1, 2, #details + 1, details)
    end
  end
  return pack_codes(done), details
end
