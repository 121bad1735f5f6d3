-- The script's `coroutine` library. It passes a wait up to the host, and hides that hooks run in coroutines.
local runtime = ...
local errors, guard, tasks = runtime.errors, runtime.guard, runtime.tasks
local raw, library, WAIT = coroutine, _G.coroutine, tasks.WAIT

-- Coroutines that Lua sees as suspended, but that are in the middle of a wait.
local waiting = setmetatable({}, { __mode = "k" })
-- Coroutines that the guard killed. Lua leaves their hooks off, so they must never run code again.
local overran = setmetatable({}, { __mode = "k" })

local function finish(thread, barrier, ok, ...)
  if ok and ... == WAIT then
    waiting[thread] = true
    return finish(thread, barrier, raw.resume(thread, raw.yield(...)))
  end
  waiting[thread], tasks.barriers = nil, tasks.barriers - barrier
  if guard.overrun() then
    overran[thread] = not ok
    guard.watch((raw.running()))
  end
  return ok, ...
end

local function resume(thread, ...)
  if waiting[thread] then return false, "cannot resume non-suspended coroutine" end
  local barrier = raw.isyieldable() and 0 or 1
  tasks.barriers = tasks.barriers + barrier
  return finish(thread, barrier, raw.resume(thread, ...))
end

local function close(thread)
  if overran[thread] then return false, "the coroutine ran past --script-timeout" end
  return raw.close(thread)
end

local function unwrap(thread, was_alive, ok, ...)
  if ok then return ... end
  local problem = ...
  if was_alive and raw.status(thread) == "dead" and not overran[thread] then problem = select(2, close(thread)) end
  error(problem, 2)
end

function library.create(body)
  errors.expect_argument("create", 1, body, "function")
  return guard.watch(raw.create(body))
end

function library.resume(thread, ...)
  errors.expect_argument("resume", 1, thread, "thread")
  return resume(thread, ...)
end

function library.wrap(body)
  errors.expect_argument("wrap", 1, body, "function")
  local thread = guard.watch(raw.create(body))
  return function(...)
    -- A tail call, so that level 2 in `unwrap` is the script.
    return unwrap(thread, raw.status(thread) ~= "dead", resume(thread, ...))
  end
end

local function status(thread)
  return waiting[thread] and "normal" or raw.status(thread)
end

function library.status(thread)
  errors.expect_argument("status", 1, thread, "thread")
  return status(thread)
end

function library.close(thread)
  errors.expect_argument("close", 1, thread, "thread")
  local state = status(thread)
  if state == "running" or state == "normal" then errors.raise(("cannot close a %s coroutine"):format(state)) end
  return close(thread)
end

function library.yield(...)
  if raw.running() == tasks.current then errors.raise("attempt to yield from outside a coroutine") end
  return raw.yield(...)
end

function library.isyieldable(thread)
  thread = thread or raw.running()
  return thread ~= tasks.current and raw.isyieldable(thread)
end

function library.running()
  local thread = raw.running()
  return thread, thread == tasks.claim()
end
