-- Builds and runs chains. Any key of a chain may name a step, so its state lives in its metatable.
local _, import = ...
local markers = import "resty.validation.core.markers"
local registry = import "resty.validation.core.registry"
local is_callable = import("resty.validation.core.values").is_callable
local steps, makers, unpack = registry.steps, registry.makers, table.unpack

---@class resty.validation.Link
---@field name string
---@field arguments? table present in the colon form

local function try(make, value, ...)
  return make(...)(value)
end

local function run_conditional(make, arguments, value)
  local count = arguments.n
  local yes, no = arguments[math.max(count - 1, 1)], arguments[count]
  local ok, verdict = pcall(try, make, value, unpack(arguments, 1, count - 2))
  if ok and verdict then return true, yes end
  return true, no
end

local function run_link(link, value)
  local name, arguments = link.name, link.arguments
  if not arguments then
    local step = rawget(steps, name)
    if not is_callable(step) then return false end
    return step(value)
  end

  local tried = string.match(name, "^if(.*)")
  local make = makers[tried or name]
  if not is_callable(make) then return false end
  if tried then return run_conditional(make, arguments, value) end
  return try(make, value, unpack(arguments, 1, arguments.n))
end

local function run(links, value)
  for _, link in ipairs(links) do
    local ok, verdict, output = pcall(run_link, link, value)
    if not ok then return false, verdict end
    if not verdict then return false, link.name end
    local is_final
    value, is_final = markers.apply(value, verdict, output)
    if is_final then break end
  end
  return true, value
end

local index, call

---@param parent table the chain to add to
---@param link resty.validation.Link
local function extend(parent, link)
  local state = getmetatable(parent)
  local links = table.move(state.links, 1, #state.links, 1, {})
  links[#links + 1] = link
  return setmetatable({}, {
    __index = index,
    __call = call,
    members = state.members,
    links = links,
    -- `parent:name(...)` arrives as `parent.name` called with `parent`.
    parent = not link.arguments and parent or nil,
  })
end

function index(chain, key)
  if type(key) ~= "string" then return nil end
  return getmetatable(chain).members[key] or extend(chain, { name = key })
end

function call(chain, first, ...)
  local state = getmetatable(chain)
  local links = state.links
  if state.parent and rawequal(first, state.parent) then
    return extend(first, { name = links[#links].name, arguments = table.pack(...) })
  end
  return run(links, first)
end

--- Makes a chain without steps.
---@param members table<string, any> the keys that are not steps, on it and on every chain built from it
---@return table
local function empty(members)
  return setmetatable({}, { __index = index, __call = call, members = members, links = {} })
end

return { empty = empty }
