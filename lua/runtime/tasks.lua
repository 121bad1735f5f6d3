-- A task is one call of a hook. It runs in a coroutine, which yields to the host whenever the hook waits.
local runtime = ...
local errors, guard, watch = runtime.errors, runtime.guard, runtime.guard.watch
local create, resume, yield, status = coroutine.create, coroutine.resume, coroutine.yield, coroutine.status

local tasks = {
  --- The first value of a yield that is meant for the host.
  WAIT = {},
  --- The root coroutine of the running task.
  ---@type thread?
  current = nil,
  --- How many of the running coroutine's callers cannot yield.
  barriers = 0,
  --- What the host can start, by name.
  ---@type table<string, function>
  bodies = {},
}

local WAIT = tasks.WAIT
local parked, exempt = {}, setmetatable({}, { __mode = "k" })
local claim_runner, runner, claimed = runtime.bind("runtime", "claimRunner"), nil, nil

local function outcome(thread, ok, ...)
  local overrun = guard.overrun()
  tasks.current, tasks.barriers = nil, 0
  if ok and ... == WAIT and not overrun then
    local _, ticket = ...
    parked[ticket] = thread
    return ticket
  end
  if ok and not overrun and status(thread) == "dead" then return true, ... end

  local problem = overrun or (ok and "attempt to yield from outside a coroutine") or errors.describe((...))
  local traceback = debug.traceback(thread)
  -- An error inside the guard leaves the coroutine unguarded, so its __close handlers must not run.
  if not overrun then coroutine.close(thread) end
  return false, problem, traceback
end

--- Runs `body` until it ends or waits.
---@param body function
---@return boolean|integer status true if it is done, false if it failed, or the ticket that it waits for
---@return any ... its results, or its error and traceback
function tasks.run(body, ...)
  local thread = watch(create(body))
  tasks.current = thread
  return outcome(thread, resume(thread, ...))
end

--- The running task's coroutine, for whoever knows the task by it from now on. Others are used again.
---@return thread?
function tasks.claim()
  if tasks.current == runner and runner ~= claimed then
    claimed = runner
    claim_runner()
  end
  return tasks.current
end

local function finish(...)
  if guard.overrun() then error(guard.overrun(), 0) end
  tasks.current = nil
  return ...
end

--- What the host puts on the runner to start a task.
---@param body function
---@return function
function tasks.starter(body)
  local begin = guard.begin
  return function(now, ...)
    begin(now)
    tasks.current = runner
    return finish(body(...))
  end
end

--- Like `tasks.run`, for a task on the runner that has not returned.
---@param has_yielded boolean
---@return boolean|integer status
---@return any ...
function tasks.settle(has_yielded, ...)
  return outcome(runner, has_yielded, ...)
end

--- Gives the host an empty coroutine to run tasks on.
---@return thread
function tasks.new_runner()
  runner = create(function() end)
  resume(runner)
  return watch(runner)
end

--- Frees the running task from the time limit.
function tasks.exempt()
  exempt[tasks.claim()], guard.exempt = true, true
end

local function deliver(ok, ...)
  if not ok then errors.raise((...)) end
  return ...
end

--- Turns a host function that gives a promise into one that waits for it while other hooks run.
---@param name string the function, as the script knows it
---@param start function
---@return function
function tasks.waiting(name, start)
  return function(...)
    if tasks.barriers > 0 or not tasks.current or not coroutine.isyieldable() then
      errors.raise(name .. ": cannot wait inside a finalizer or a callback of a C function such as table.sort or gsub")
    end
    return deliver(yield(WAIT, (start(...))))
  end
end

function runtime.entries.resume(ticket, ...)
  local thread = parked[ticket]
  parked[ticket], guard.exempt, tasks.current = nil, exempt[thread], thread
  return outcome(thread, resume(thread, ...))
end

return tasks
