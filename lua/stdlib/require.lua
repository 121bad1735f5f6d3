-- `require`, written in Lua so that a module can wait while it loads.
local runtime, stdlib = ...
local raise, tasks, host = runtime.errors.raise, runtime.tasks, stdlib.host("package")
local loaded = package.loaded

-- Below the 200 nested calls of C functions that Lua allows, so that the error is ours.
local MAX_NESTING = 150

---@alias Load { id: integer, task: thread }

--- The modules that are being loaded, by name.
---@type table<string, Load>
local loads = {}
--- The module that each task waits for.
---@type table<thread, Load>
local awaited = setmetatable({}, { __mode = "k" })
--- How many loads each coroutine is inside.
local nesting = setmetatable({}, { __mode = "k" })
local last_id = 0

local await_load = tasks.waiting("require", host.awaitLoad)

local function find_loader(name)
  local searchers, tried = package.searchers, {}
  if type(searchers) ~= "table" then raise("'package.searchers' must be a table") end
  for _, searcher in ipairs(searchers) do
    local loader, data = searcher(name)
    if type(loader) == "function" then return loader, data end
    if type(loader) == "string" then tried[#tried + 1] = "\n\t" .. loader end
  end
  raise(("module '%s' not found:%s"):format(name, table.concat(tried)))
end

-- False when the load is this task's own, or depends on it through other tasks: the wait would never end.
local function can_await(load)
  if not tasks.current or tasks.barriers > 0 or not coroutine.isyieldable() then return false end
  if coroutine.status(load.task) == "dead" then return false end
  while load and load.task ~= tasks.current do
    load = awaited[load.task]
  end
  return not load
end

local function run_loader(name, loader, data)
  local thread = coroutine.running()
  local depth = nesting[thread] or 0
  if depth >= MAX_NESTING then
    raise(("require: '%s' is nested over %d modules deep; do modules require each other?"):format(name, MAX_NESTING))
  end
  last_id = last_id + 1
  local load = { id = last_id, task = tasks.claim() or thread }
  loads[name], nesting[thread] = loads[name] or load, depth + 1

  local ok, result = pcall(loader, name, data)

  nesting[thread] = depth
  if loads[name] == load then loads[name] = nil end
  host.finishLoad(load.id)
  if not ok then error(result, 0) end
  return result
end

function _G.require(name)
  name = stdlib.arguments.string("require", 1, name)
  if loaded[name] then return loaded[name] end
  -- Not kept in package.loaded, where others would take it for the script's own module, should that wait or fail.
  local wrapped, origin = stdlib.built_ins.wrapped(name)
  if wrapped then return wrapped, origin end

  while not loaded[name] and loads[name] and can_await(loads[name]) do
    awaited[tasks.current] = loads[name]
    await_load(loads[name].id)
    awaited[tasks.current] = nil
  end
  if loaded[name] then return loaded[name] end

  local loader, data = find_loader(name)
  local module = run_loader(name, loader, data)
  if module ~= nil then loaded[name] = module end
  if loaded[name] == nil then loaded[name] = true end
  return loaded[name], data
end
