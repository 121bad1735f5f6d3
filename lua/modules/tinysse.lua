local runtime = ...
local errors, hooks, messages = runtime.errors, runtime.hooks, runtime.messages

local function host(name, label)
  return runtime.bind("tinysse", name, "tinysse." .. (label or name))
end

local function waiting(name)
  return runtime.tasks.waiting("tinysse." .. name, host(name))
end

local publish, reserve = waiting "publish", host("reserve", "publish")
local join, leave, send, close, subscribers = host "join", host "leave", host "send", host "close", host "subscribers"
local identify, on, disconnect = host "identify", host "on", waiting "disconnect"
local takes_topics = host "takesTopics"()

local function id_of(name, sub)
  return runtime.lazy.sub_ids[sub]
    or errors.raise(("tinysse.%s: the first argument must be a sub that a hook was given"):format(name))
end

local function checked(name, read, ...)
  local ok, value = pcall(read, ...)
  if not ok then errors.raise(("tinysse.%s: %s"):format(name, errors.describe(value))) end
  return value
end

-- Unlike a hook's result, an argument can be refused where the mistake is made.
local function complain(field, problem, value)
  if value ~= false then error(("msg.%s %s"):format(field, problem), 0) end
end

local function snapshot(name, msg)
  errors.expect("tinysse." .. name, "the message", msg, "table")
  return checked(name, messages.snapshot, msg, complain, true)
    or errors.raise(("tinysse.%s: the message is empty"):format(name))
end

local tinysse = {
  count = host "count",
  erase = waiting "erase",
  finish = waiting "finish",
  members = waiting "members",
  online = waiting "online",
}

---@param msg tinysse.Message
---@param fields? table added to the `pub` that `message` sees
---@return { queued: integer, subscribers: integer, id?: string }
function tinysse.publish(msg, fields)
  local given = msg
  msg = snapshot("publish", given)
  if takes_topics and given.topics then checked("publish", messages.address, msg, given, given) end
  if fields ~= nil then errors.expect("tinysse.publish", "the fields", fields, "table") end
  local pub = {}
  for key, value in next, runtime.lazy.realize(fields or pub) do
    pub[key] = value
  end
  pub.req = { method = "POST", uri = "", path = "", query = "", headers = {}, addr = { ip = "", port = 0 } }
  runtime.pubs.keep(reserve(), debug.setmetatable(pub, fields and debug.getmetatable(fields)), msg)
  return publish(msg)
end

---@param sub tinysse.Sub
---@param pattern string
function tinysse.join(sub, pattern)
  local id = id_of("join", sub)
  join(id, pattern, hooks.is_catchup_of(id))
end

---@param sub tinysse.Sub
---@param pattern string
function tinysse.leave(sub, pattern)
  local id = id_of("leave", sub)
  leave(id, pattern, hooks.is_catchup_of(id))
end

---@param sub tinysse.Sub
---@param msg tinysse.Message
function tinysse.send(sub, msg)
  send(id_of("send", sub), snapshot("send", msg))
end

---@param sub tinysse.Sub
---@param retry_ms? number
function tinysse.close(sub, retry_ms)
  close(id_of("close", sub), checked("close", messages.milliseconds, retry_ms, "the retry"))
end

---@param channel? string
---@return tinysse.Sub[]
function tinysse.subscribers(channel)
  local subs = {}
  for _, id in ipairs(subscribers(channel)) do
    subs[#subs + 1] = hooks.subs[id]
  end
  return subs
end

---@param sub tinysse.Sub
---@param user string
---@param info? any
function tinysse.identify(sub, user, info)
  identify(id_of("identify", sub), user, info)
end

---@param change "join"|"leave"
---@param listener fun(channel: string, user: string, info: any)
function tinysse.on(change, listener)
  local listeners = hooks.listeners[change] or errors.raise 'tinysse.on: the first argument must be "join" or "leave"'
  errors.expect("tinysse.on", "the listener", listener, "function")
  listeners[#listeners + 1] = listener
  on(change, hooks.place_of(change))
end

---@param user string
---@param options? { revoke?: boolean, ["for"]?: string }
---@return integer streams
function tinysse.disconnect(user, options)
  if options == nil then options = {} end
  errors.expect("tinysse.disconnect", "the options", options, "table")
  for name in pairs(options) do
    if name ~= "revoke" and name ~= "for" then
      errors.raise(('tinysse.disconnect: unknown option "%s"; there are "revoke" and "for"'):format(name))
    end
  end
  return disconnect(user, not not options.revoke, options["for"])
end

return tinysse
