-- Runs generated steps twice: on what the server hands a hook, and on ordinary tables that should be the same.
-- Each of the two has a world of its own, in which steps keep values for later calls.
local json, sleep, tinysse = require "json", require "sleep", require "tinysse"

local ARRAY = getmetatable(json.array())
local CREDENTIALS = { "authorization", "cookie" }

local case, real, model, differences, compared, published, model_subs, is_model_sub

local function escape(char)
  return "\\" .. char:byte()
end

--- Names a table by when it first came up. Looking inside could fill it in, and so hide a fault.
--- The model does not know a client's port, so any number of five digits is left out.
local function show(world, value)
  if type(value) == "string" then return (value:gsub("%d%d%d%d%d", "PORT"):gsub("[^ -~]", escape):gsub("^", "'")) end
  if math.type(value) == "integer" and value > 9999 then return "PORT" end
  if type(value) ~= "table" then return tostring(value) end
  if not world.names[value] then
    world.count = world.count + 1
    world.names[value] = "table " .. world.count
  end
  return world.names[value]
end

local function dump(world, value, iterate, seen)
  if type(value) ~= "table" or seen[value] then return show(world, value) end
  seen[value] = true
  local keys, values, parts = {}, {}, {}
  for key, item in iterate(value) do
    keys[#keys + 1], values[show(world, key)] = show(world, key), item
  end
  table.sort(keys)
  for index, key in ipairs(keys) do
    parts[index] = key .. "=" .. dump(world, values[key], iterate, seen)
  end
  return ("%s%s{%s}"):format(show(world, value), getmetatable(value) and "+meta" or "", table.concat(parts, ","))
end

local function new_world()
  local world = { names = {}, count = 0, kept = {} }
  function world.dump(value, iterate)
    return dump(world, value, iterate, {})
  end
  return world
end

--- The last table on a path.
local function walk(world, call, path)
  local found = world.kept[path[1]] or call[path[1]] or call.subject
  for index = 2, #path do
    local inner = found[path[index]]
    if type(inner) ~= "table" then break end
    found = inner
  end
  return found
end

local function copy(value, copies)
  if type(value) ~= "table" or is_model_sub[value] then return value end
  if not copies[value] then
    copies[value] = {}
    for key, item in next, value do
      copies[value][key] = copy(item, copies)
    end
    setmetatable(copies[value], getmetatable(value))
  end
  return copies[value]
end

local function copy_without_msg(pub)
  local msg = rawget(pub, "msg")
  local result = copy(rawset(pub, "msg", nil), {})
  rawset(pub, "msg", msg)
  return result
end

--- What docs/delivery.md says comes back from a store.
local function reduce(value, ancestors)
  if type(value) == "function" or is_model_sub[value] or ancestors[value] then return {} end
  if type(value) ~= "table" then return value end
  local result = {}
  ancestors[value] = true
  for key, item in next, value do
    result[key] = reduce(item, ancestors)
  end
  ancestors[value] = nil
  return getmetatable(value) == ARRAY and json.array(result) or result
end

local function stored(pub)
  local result = reduce(pub, {})
  local headers = type(result.req) == "table" and result.req.headers
  for _, name in ipairs(type(headers) == "table" and CREDENTIALS or {}) do
    headers[name] = nil
  end
  return result
end

local function outcome(world, call, step)
  local results = table.pack(pcall(step.run, walk(world, call, step.path), walk(world, call, step.other), world))
  for index = 1, results.n do
    results[index] = show(world, results[index])
  end
  return table.concat(results, ", ")
end

local function relay(real_fields, model_fields)
  local pub, data = {}, "relayed " .. compared
  for key, value in next, model_fields do
    pub[key] = value
  end
  pub.req = { method = "POST", uri = "", path = "", query = "", headers = {}, addr = { ip = "", port = 0 } }
  published[data] = copy_without_msg(setmetatable(pub, getmetatable(model_fields)))
  tinysse.publish({ channel = case.channel, data = data }, real_fields)
end

local function run(hook, real_call, model_call, may_relay)
  for _, step in ipairs(case[hook]) do
    compared = compared + 1
    if step.code == "wait" then
      sleep(0)
    elseif step.code == "relay" then
      if may_relay then relay(walk(real, real_call, step.path), walk(model, model_call, step.path)) end
    else
      local got, wanted = outcome(real, real_call, step), outcome(model, model_call, step)
      if got ~= wanted then
        differences[#differences + 1] = ("%s, %s: %s\n got %s\nwant %s"):format(
          real_call.is_replay and "replay" or hook,
          table.concat(step.path, "."),
          step.code,
          got,
          wanted
        )
      end
    end
  end
end

function publish(pub)
  local data = pub.msg.data
  if pub.msg.event == "case" then
    case, real, model = assert(load(data, "=step"))(), new_world(), new_world()
    differences, compared, published, model_subs, is_model_sub = {}, 0, {}, {}, {}
    return nil, 418
  end
  if data == "report" then return pub end

  local twin = { req = case.publish_request(), msg = { channel = case.channel, data = data } }
  run("publish", { subject = pub }, { subject = twin }, true)
  pub.msg, twin.msg = { channel = case.channel, data = data }, { channel = case.channel, data = data }
  published[data] = copy_without_msg(twin)
  return pub
end

local replaying = setmetatable({}, { __mode = "k" })

function subscribe(sub)
  local twin = { req = case.subscribe_request(published.last ~= nil) }
  model_subs[sub], is_model_sub[twin], replaying[sub] = twin, true, published.last ~= nil
  run("subscribe", { subject = sub }, { subject = twin }, false)
  return sub
end

function message(pub, sub)
  local data = pub.msg.data
  if data == "report" then
    local report = json { compared = compared, differences = json.array(differences) }
    return { msg = { event = "report", data = report } }
  end
  local twin = replaying[sub] and stored(published[data]) or copy(published[data], {})
  twin.msg = { channel = case.channel, data = data, id = pub.msg.id }
  local real_call = { subject = pub, sub = sub, is_replay = replaying[sub] }
  local model_call = { subject = twin, sub = model_subs[sub] }
  run("message", real_call, model_call, data == "first" and not replaying[sub])
  if data == "last" then run("finish", real_call, model_call) end
  return { msg = { data = data } }
end
