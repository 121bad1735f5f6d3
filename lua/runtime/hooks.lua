-- The tasks that call the script's hooks, all but `message`, and check what they return.
local runtime = ...
local tasks, messages, pubs, requests = runtime.tasks, runtime.messages, runtime.pubs, runtime.requests
local bodies, sub_ids, warn = tasks.bodies, runtime.lazy.sub_ids, runtime.bind("runtime", "warn")

local NAMES = { "startup", "tick", "publish", "subscribe", "catchup", "message", "timeout", "unsubscribe" }
local ACCEPTING = { publish = true, subscribe = true, message = true }

local hooks = {
  ---@type table<string, function>
  defined = {},
  --- Each accepted subscriber's table, by the host's id.
  ---@type table<integer, table>
  subs = {},
  --- The functions that `tinysse.on` was given.
  ---@type table<string, function[]>
  listeners = { join = {}, leave = {} },
  message_only_reads = false,
}

local defined, subs = hooks.defined, hooks.subs

-- Each hook exists before the script runs, so that it can be wrapped. One that is left alone is never called.
local defaults = {}
for _, name in ipairs(NAMES) do
  defaults[name] = function(subject)
    if ACCEPTING[name] then return subject end
  end
  _G[name] = defaults[name]
end

--- Where a hook, or the first listener to a change, is defined.
---@param name string
---@return string
function hooks.place_of(name)
  local info = debug.getinfo(defined[name] or hooks.listeners[name][1], "S")
  return ("%s:%d"):format(info.short_src, info.linedefined)
end

local place_of = hooks.place_of

-- Gives the place of each hook. A global such as `timeout = 30` is the script's own business.
local function find_hooks()
  local found = {}
  for _, name in ipairs(NAMES) do
    local value = rawget(_G, name)
    defined[name] = type(value) == "function" and value ~= defaults[name] and value or nil
    found[name] = defined[name] and place_of(name)
  end
  for change, listeners in pairs(hooks.listeners) do
    found[change] = listeners[1] and place_of(change)
  end
  hooks.message_only_reads = runtime.purity.only_reads(defined.message)
  return found
end

local function describe_result(name, problem)
  return ("%s: %s returned %s"):format(place_of(name), name, problem)
end

-- For each hook, what says once for each cause that a field was ignored.
local complaints, warned = {}, {}
for _, name in ipairs(NAMES) do
  complaints[name] = function(field, problem)
    local cause = name .. field .. problem
    if warned[cause] then return end
    warned[cause] = true
    warn(describe_result(name, ("a field that counts as absent: msg.%s %s"):format(field, problem)))
  end
end

--- Raises on behalf of a hook that has already returned, with the place where it is defined.
---@param name string
---@param problem string
function hooks.blame(name, problem)
  error(describe_result(name, problem), 0)
end

--- `messages.snapshot` for a message that a hook returned.
---@param name string
---@param msg any
---@return table?
function hooks.snapshot(name, msg)
  local ok, snapshot = pcall(messages.snapshot, msg, complaints[name], name == "publish")
  if not ok then hooks.blame(name, "an invalid message: " .. runtime.errors.describe(snapshot)) end
  return snapshot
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
  if name == "subscribe" and status == 204 then return false, status end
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

local function publish_update(handle, packed, original)
  local pub, status, reason = ask("publish", { req = requests.new(packed, handle), msg = messages.copy(original) })
  requests.drop_body(handle)
  if not pub then return false, status, reason end
  local snapshot = hooks.snapshot("publish", pub.msg)
  if not snapshot then return nil end
  local ok, problem = pcall(messages.address, snapshot, pub.msg, original)
  if not ok then hooks.blame("publish", "an invalid message: " .. runtime.errors.describe(problem)) end
  pubs.keep(handle, pub, snapshot, packed)
  return snapshot
end

-- The field `a` below only makes room for one of the script's.

--- Gives true if the message is as it was, the changed one, nil if it is empty, or false and what `ask` gives.
function bodies.publish(handle, packed, channel, id, event, data, comment, update)
  if update then return publish_update(handle, packed, update) end
  local original = { channel = channel, id = id, event = event, data = data }
  local msg = { channel = channel, id = id, event = event, data = data }
  if comment then msg.comment = comment end
  local pub, status, reason = ask("publish", { req = requests.new(packed, handle), msg = msg, a = nil })
  requests.drop_body(handle)
  if not pub then return false, status, reason end
  msg = pub.msg
  if not comment and messages.is_untouched(msg, original) and msg.channel == channel then
    pubs.keep(handle, pub, original, packed)
    return true
  end
  local snapshot = hooks.snapshot("publish", msg)
  if snapshot then pubs.keep(handle, pub, snapshot, packed) end
  return snapshot
end

function bodies.subscribe(id, packed)
  local offered = { req = requests.new(packed), a = nil }
  id = math.tointeger(id)
  sub_ids[offered] = id
  local sub, status, reason = ask("subscribe", offered)
  if not sub then return false, status, reason end
  subs[id], sub_ids[sub] = sub, id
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
  catchups[tasks.claim()] = id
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

for change, listeners in pairs(hooks.listeners) do
  bodies[change] = function(channel, user, info)
    for _, listener in ipairs(listeners) do
      listener(channel, user, info)
    end
  end
end

return hooks
