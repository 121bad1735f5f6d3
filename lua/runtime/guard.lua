-- Stops a hook that computes for longer than --script-timeout without waiting.
local runtime = ...
local errors, limit = runtime.errors, runtime.timeout_ms
local now, sethook = runtime.bind("runtime", "now"), debug.sethook

local INSTRUCTIONS_PER_CHECK = 1000

--- `step` tells the calls of one `message` loop apart, so that each gets the whole limit without reading the clock.
local guard = { step = 0, exempt = false }

local main = coroutine.running()
local timed_step, since, overrun

local function check()
  if not overrun then
    local allowed = guard.exempt and runtime.start_timeout_ms or limit
    if allowed == 0 then return end
    if guard.step ~= timed_step then
      timed_step, since = guard.step, nil
    elseif not since then
      since = now()
    elseif now() - since > allowed then
      overrun = ("%sthe hook computed for over %.0f ms without waiting (--script-timeout)"):format(
        errors.where(),
        allowed
      )
    end
    if not overrun then return end
  end
  -- From here on every instruction of the script raises, so pcall gains it nothing.
  -- Our own code runs on, to release what the script held.
  sethook(check, "", 1)
  local running = debug.getinfo(2, "S")
  if errors.is_script(running) or runtime.libraries[running.source] then error(overrun, 0) end
end

--- Starts the clock anew, as the host enters Lua.
---@param time number
function guard.begin(time)
  guard.step, guard.exempt, timed_step, since = 0, false, 0, time
  -- Last, because a check can fall between any two instructions and must not judge by the old clock.
  if overrun then
    overrun = nil
    guard.watch(main)
    guard.watch((coroutine.running()))
  end
end

--- The error of the running hook, if its time is up.
---@return string?
function guard.overrun()
  return overrun
end

--- Puts a coroutine under guard.
---@param thread thread
---@return thread
function guard.watch(thread)
  if limit > 0 then sethook(thread, check, "", overrun and 1 or INSTRUCTIONS_PER_CHECK) end
  return thread
end

guard.watch(main)

-- Lua calls a message handler with hooks off when a hook raised the error.
function _G.xpcall(body, handler, ...)
  errors.expect_argument("xpcall", 2, handler, "function")
  return xpcall(body, function(problem)
    if overrun then return problem end
    return handler(problem)
  end, ...)
end

return guard
