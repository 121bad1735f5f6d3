-- A lazy table looks empty to raw access, and fills itself in when a script needs more of it than single fields. Both
-- `req` and the `pub` of `message` are lazy, since most hooks read a field or two. A script cannot tell.
local runtime = ...
local errors = runtime.errors
local getmetatable, setmetatable = debug.getmetatable, debug.setmetatable
local type, next, rawget = type, next, rawget

local lazy = {
  --- The host's id of each `sub`. These tables stand for something, so they are shared rather than copied.
  ---@type table<table, integer>
  sub_ids = setmetatable({}, { __mode = "k" }),
}

-- Where a lazy table's metatable keeps its filler; src/script/vm/convert.ts looks for it too.
local FILL = -4
local sub_ids = lazy.sub_ids

--- Turns a lazy table into a plain one. Any other value is left alone.
---@generic T
---@param value T
---@return T
local function realize(value)
  local meta = getmetatable(value)
  local fill = meta and rawget(meta, FILL)
  if fill then fill(setmetatable(value, nil)) end
  return value
end
lazy.realize = realize

local function assign(subject, key, value)
  -- Lua would blame this line.
  if key == nil or key ~= key then error("table index is " .. (key == nil and "nil" or "NaN"), 2) end
  realize(subject)[key] = value
end

local function length(subject)
  return #realize(subject)
end

local function list(subject)
  return next, realize(subject), nil
end

--- The metatable that makes a table lazy.
---@param read function|table its `__index`
---@param fill fun(target: table)
---@return table
function lazy.metatable(read, fill)
  return { [FILL] = fill, __index = read, __newindex = assign, __len = length, __pairs = list }
end

local hidden = {}

--- Keeps a metatable from a script's `getmetatable`.
---@param meta table
---@return table meta
function lazy.hide(meta)
  hidden[meta] = true
  return meta
end

--- Tells whether a value is a table that may be copied.
---@param value any
---@return boolean
local function is_data(value)
  if type(value) ~= "table" or sub_ids[value] then return false end
  local meta = getmetatable(value)
  -- A copy of a file or a database would close the original when it is collected.
  return not (meta and (rawget(meta, "__gc") or rawget(meta, "__close")))
end
lazy.is_data = is_data

--- Copies everything in `source` into `target`, at any depth.
---@param target table
---@param source table
---@param copies? table<table, table> what stands in for tables that have been copied already
---@return table target
function lazy.copy(target, source, copies)
  copies = copies or {}
  copies[source] = target
  -- A list rather than recursion, so that no depth overflows the stack.
  local pending, count = { source }, 1
  while count > 0 do
    local original = pending[count]
    local copy = copies[original]
    count = count - 1
    for key, value in next, realize(original) do
      if not copies[value] and is_data(value) then
        count = count + 1
        pending[count], copies[value] = value, {}
      end
      copy[key] = copies[value] or value
    end
    setmetatable(copy, getmetatable(original))
  end
  return target
end

-- These bypass metamethods, so the ones that scripts and libraries get must fill a lazy table in first.
for _, name in ipairs { "next", "rawget", "rawset", "setmetatable" } do
  local original = _ENV[name]
  _G[name] = function(subject, ...)
    if type(subject) ~= "table" then errors.expect_argument(name, 1, subject, "table") end
    return original(realize(subject), ...)
  end
  runtime.library_globals[name] = _G[name]
end
for _, name in ipairs { "rawlen", "getmetatable" } do
  local original = _ENV[name]
  _G[name] = function(subject)
    local result = original(realize(subject))
    if hidden[result] then return nil end
    return result
  end
  runtime.library_globals[name] = _G[name]
end

return lazy
