local runtime = ...
local bind, errors, waiting = runtime.bind, runtime.errors, runtime.tasks.waiting
local copy_options = bind("http", "copyOptions", "http.agent")

local http, methods = {}, {}
local Agent = { __name = "http.Agent", __index = methods, __gc = function() end }
local defaults = setmetatable({}, { __mode = "k" })

local function sender(name)
  return waiting(name, bind("http", "request", name))
end

local function defaults_of(agent, name)
  return defaults[agent] or errors.raise(("agent:%s: call it on an agent, with a colon"):format(name))
end

for _, name in ipairs { "get", "head", "post", "put", "patch", "delete", "options" } do
  local send, send_as_agent = sender("http." .. name), sender("agent:" .. name)
  http[name] = function(url, opts)
    return send(name, url, opts)
  end
  methods[name] = function(agent, url, opts)
    return send_as_agent(name, url, opts, defaults_of(agent, name))
  end
end

local request, request_as_agent = sender "http.request", sender "agent:request"

---@param method string
---@param url string
---@param opts table?
---@return table response
function http.request(method, url, opts)
  return request(method, url, opts)
end

function methods.request(agent, method, url, opts)
  return request_as_agent(method, url, opts, defaults_of(agent, "request"))
end

---@param opts table? the defaults of each call
---@return table
function http.agent(opts)
  local agent = setmetatable({}, Agent)
  defaults[agent] = copy_options(opts)
  return agent
end

return http
