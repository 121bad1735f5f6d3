-- The tasks that call the script's hooks, all but `message`, and check what they return.
local runtime = ...
local tasks, messages, views = runtime.tasks, runtime.messages, runtime.views
local bodies = tasks.bodies

local NAMES = { "startup", "tick", "publish", "subscribe", "catchup", "message", "timeout", "unsubscribe" }

local hooks = {
  ---@type table<string, function>
  defined = {},
  --- Each accepted subscriber's table, by the host's id.
  ---@type table<integer, table>
  subs = {},
  --- The other way round, from the moment that `subscribe` is called.
  ---@type table<table, integer>
  ids = setmetatable({}, { __mode = "k" }),
  --- Each accepted `pub` without its `msg`, by the host's handle.
  ---@type table<integer, table>
  pubs = {},
  message_only_reads = false,
}

local defined, subs, ids = hooks.defined, hooks.subs, hooks.ids

-- A global such as `timeout = 30` is the script's own business.
local function find_hooks()
  local found = {}
  for _, name in ipairs(NAMES) do
    local value = rawget(_G, name)
    defined[name] = type(value) == "function" and value or nil
    found[#found + 1] = defined[name] and name
  end
  hooks.message_only_reads = runtime.purity.only_reads(defined.message)
  return table.unpack(found)
end

--- Raises on behalf of a hook that has already returned, with the place where it is defined.
---@param name string
---@param problem string
function hooks.blame(name, problem)
  local info = debug.getinfo(defined[name], "S")
  error(("%s:%d: %s returned %s"):format(info.short_src, info.linedefined, name, problem), 0)
end

--- `messages.snapshot` for a message that a hook returned.
---@param name string
---@param msg any
---@return table?
function hooks.snapshot(name, msg)
  local ok, snapshot = pcall(messages.snapshot, msg)
  if not ok then hooks.blame(name, "an invalid message: " .. runtime.errors.describe(snapshot)) end
  return snapshot
end

--- Keeps a `pub` for `message` and for the store.
---@param handle integer
---@param pub table
---@return table kept
function hooks.keep_pub(handle, pub)
  local fields = {}
  for key, value in next, views.realize(pub) do
    if key ~= "msg" then fields[key] = value end
  end
  hooks.pubs[handle] = debug.setmetatable(fields, debug.getmetatable(pub))
  return fields
end

-- Gives the table that `publish` or `subscribe` accepted, or false and the status and reason that it picked.
local function ask(name, subject)
  if not defined[name] then return subject end
  local accepted, status, reason = defined[name](subject)
  if type(accepted) == "table" then return accepted end
  if accepted then
    hooks.blame(name, ("a %s; return the table to accept, or nothing to refuse"):format(type(accepted)))
  end
  -- `return nil, "why"` is everyday Lua, and a plain refusal.
  if type(status) ~= "number" then return false end
  if not math.tointeger(status) or status < 400 or status > 599 then
    hooks.blame(name, ("the status %s; it must be from 400 to 599"):format(status))
  end
  return false, status, (type(reason) == "string" or type(reason) == "number") and tostring(reason) or nil
end

function bodies.load(source, path)
  tasks.exempt()
  local chunk, problem = load(source, "@" .. path, runtime.unsafe and "bt" or "t", _G)
  if not chunk then error(problem, 0) end
  chunk()
  return find_hooks()
end

function bodies.startup(cli)
  tasks.exempt()
  if defined.startup then defined.startup(cli) end
  return find_hooks()
end

function bodies.tick(count)
  defined.tick(count)
end

function bodies.publish(handle, req, msg)
  local pub, status, reason = ask("publish", { req = req, msg = msg })
  if not pub then return false, status, reason end
  local snapshot = hooks.snapshot("publish", pub.msg) or hooks.blame("publish", "an empty message")
  hooks.keep_pub(handle, pub)
  return snapshot
end

function bodies.subscribe(id, req)
  local offered = { req = req }
  ids[offered] = id
  local sub, status, reason = ask("subscribe", offered)
  if not sub then return false, status, reason end
  subs[id], ids[sub], views.identities[sub] = sub, id, true
  return true
end

-- The subscriber of each task that runs `catchup`.
local catchups = setmetatable({}, { __mode = "k" })

--- Tells whether the running hook is that subscriber's own `catchup`, which still shapes its replay.
---@param id integer
---@return boolean
function hooks.is_catchup_of(id)
  return catchups[tasks.current] == id
end

function bodies.catchup(id, last_event_id)
  catchups[tasks.current] = id
  local list, snapshots = defined.catchup(subs[id], last_event_id) or {}, {}
  if type(list) ~= "table" then hooks.blame("catchup", ("a %s, not a list of messages"):format(type(list))) end
  if #list == 0 and hooks.snapshot("catchup", list) then hooks.blame("catchup", "one message, not a list of them") end
  for index = 1, #list do
    snapshots[#snapshots + 1] = hooks.snapshot("catchup", list[index])
  end
  return snapshots
end

function bodies.timeout(id, elapsed_ms)
  local retry = defined.timeout(subs[id], elapsed_ms)
  if not retry then return nil end
  local ok, ms = pcall(messages.milliseconds, retry, "it")
  return ok and ms or hooks.blame("timeout", "an invalid retry: " .. tostring(ms))
end

function bodies.unsubscribe(id)
  local sub = subs[id]
  subs[id] = nil
  if sub and defined.unsubscribe then defined.unsubscribe(sub) end
end

return hooks
