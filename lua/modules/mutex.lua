local runtime = ...
local errors, guard, tasks = runtime.errors, runtime.guard, runtime.tasks
local start_wait, wake = runtime.bind("mutex", "wait"), runtime.bind("mutex", "wake")
-- Unlike the raw one, it does not call a coroutine suspended while it waits.
local script_status = _G.coroutine.status

--- One call's claim on a lock.
---@class Turn
---@field lock Lock
---@field task thread? the hook call
---@field thread thread the coroutine, which may be one of the script's own
---@field undo function? runs if the turn ends before its function returns
---@field ticket string? names the turn to the host while it waits
local Turn = {}

--- A first come, first served lock. `sqlite` builds its transactions on it.
---@class Lock
---@field holder Turn?
local Lock = {}
Lock.__index = Lock

---@return Lock
function Lock.new()
  return setmetatable({ first = 1, last = 0 }, Lock)
end

local function release(turn)
  local lock = turn.lock
  if lock.holder ~= turn then return end
  if turn.undo then pcall(turn.undo) end
  local successor = lock[lock.first]
  lock.holder = successor
  if not successor then return end
  lock[lock.first], lock.first = nil, lock.first + 1
  wake(successor.ticket)
end

-- For `coroutine.close` on a coroutine that yielded inside the lock.
Turn.__close = release

-- A coroutine that yielded inside the lock holds it no longer than its hook runs.
local function release_if_abandoned(turn)
  local hook_ended = turn.task and coroutine.status(turn.task) == "dead"
  if hook_ended and not turn.ticket and script_status(turn.thread) == "suspended" then release(turn) end
end

local function wait_for(turn, name)
  local lock, was_exempt = turn.lock, guard.exempt
  local wait = tasks.waiting(name, function()
    -- Only now is it certain that the hook can wait, and so will take the lock when it is handed over.
    if not turn.ticket then
      turn.ticket, lock.last = ("%p"):format(turn), lock.last + 1
      lock[lock.last] = turn
    end
    return start_wait(turn.ticket)
  end)

  while lock.holder ~= turn do
    -- A hook whose time ran out on the way into the queue would never be resumed.
    guard.exempt = true
    if guard.overrun() then error(guard.overrun(), 0) end
    local ok, problem = pcall(wait)
    guard.exempt = was_exempt
    if not ok then error(problem, 0) end
    release_if_abandoned(lock.holder)
  end
  turn.ticket = nil
end

--- Tells whether the running hook holds the lock.
---@return boolean
function Lock:is_mine()
  local holder = self.holder
  if not holder then return false end
  local status = coroutine.status(holder.thread)
  return holder.task == tasks.current or status == "running" or status == "normal"
end

local function finish(turn, ok, ...)
  if ok then turn.undo = nil end
  release(turn)
  if not ok then error((...), 0) end
  return ...
end

--- Waits for the lock, then calls `body` with the turn and gives its results.
---@param name string the function, as the script knows it
---@param body fun(turn: Turn): ...
---@return any ...
function Lock:run(name, body)
  local turn <close> = setmetatable({ lock = self, task = tasks.claim(), thread = coroutine.running() }, Turn)
  if self.holder then release_if_abandoned(self.holder) end
  if self.holder then
    wait_for(turn, name)
  else
    self.holder = turn
  end
  return finish(turn, pcall(body, turn))
end

local function mutex()
  local lock = Lock.new()
  return function(fn)
    errors.expect("mutex", "the argument", fn, "function")
    if lock:is_mine() then errors.raise("mutex: this hook already holds the lock, so it would wait for ever") end
    return lock:run("mutex", function()
      return fn()
    end)
  end
end

return runtime.callable({}, mutex), Lock
