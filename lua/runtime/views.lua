-- Each call of `message` gets its own `pub`, at any depth. Copying it for every subscriber would cost more than most
-- hooks do, so the hook gets a view: a table that reads through to the original, and fills itself in with a copy of one
-- level when it is written to, listed, or asked for a subtable.
local runtime = ...
local errors, array_mark = runtime.errors, runtime.array_mark
local getmetatable, setmetatable, type, next, rawget = debug.getmetatable, setmetatable, type, next, rawget

local views = {
  --- Tables that stand for something, such as a `sub`. They are shared rather than copied.
  identities = setmetatable({}, { __mode = "k" }),
}

-- Where a view's metatable keeps its filler; src/script/convert.ts looks for it too.
local FILL = -4
local identities = views.identities

local function is_data(value)
  if type(value) ~= "table" or identities[value] then return false end
  local meta = getmetatable(value)
  -- A copy of a file or a database would close the original when it is collected.
  return not (meta and (rawget(meta, "__gc") or rawget(meta, "__close")))
end

views.is_data = is_data

--- Turns a view into a plain table. Any other value is left alone.
---@generic T
---@param value T
---@return T
local function realize(value)
  local meta = getmetatable(value)
  local fill = meta and rawget(meta, FILL)
  if fill then fill(setmetatable(value, nil)) end
  return value
end
views.realize = realize

local function copy_into(target, source, copies)
  copies[source] = target
  for key, value in next, realize(source) do
    if is_data(value) then value = copies[value] or copy_into({}, value, copies) end
    target[key] = value
  end
  return debug.setmetatable(target, getmetatable(source))
end

-- Views cannot keep up a table that is reached twice, nor a metatable of the script's.
local function is_plain_tree(source, seen)
  local meta = getmetatable(realize(source))
  if seen[source] or (meta and meta ~= array_mark) then return false end
  seen[source] = true
  for _, value in next, source do
    if type(value) == "table" and is_data(value) and not is_plain_tree(value, seen) then return false end
  end
  return true
end

local function assign(view, key, value)
  realize(view)[key] = value
end

local function length(view)
  return #realize(view)
end

local function list(view)
  return next, realize(view), nil
end

local function view_metatable(source, fill)
  local is_subtable = {}
  for key, value in next, source do
    if type(value) == "table" then is_subtable[key] = true end
  end
  local function read(view, key)
    if not is_subtable[key] then return source[key] end
    fill(setmetatable(view, nil))
    return view[key]
  end
  return {
    [FILL] = fill,
    __index = next(is_subtable) and read or source,
    __newindex = assign,
    __len = length,
    __pairs = list,
  }
end

-- Gives the function that copies one level of `source`, with a view for each subtable. It runs for every subscriber,
-- so its first call works out what all of them have to do.
local function level_filler(source)
  local keys, values, metatables, array_fillers
  local function plan()
    keys, values, metatables, array_fillers = {}, {}, {}, {}
    for key, value in next, source do
      local index = #keys + 1
      keys[index], values[index] = key, value
      if is_data(value) and getmetatable(value) then
        array_fillers[index] = level_filler(value)
      elseif is_data(value) then
        metatables[index] = view_metatable(value, level_filler(value))
      end
    end
  end

  return function(target)
    if not keys then plan() end
    for index = 1, #keys do
      local meta = metatables[index]
      if meta then
        target[keys[index]] = setmetatable({}, meta)
      elseif array_fillers[index] then
        target[keys[index]] = setmetatable(array_fillers[index] {}, array_mark)
      else
        target[keys[index]] = values[index]
      end
    end
    return target
  end
end

--- Prepares the views of one `pub`, which has no `msg`.
---@param pub table
---@return table? metatable makes a table a view; nil if each call needs `views.copy` instead
function views.metatable_for(pub)
  -- C modules read tables raw, and would find a view empty.
  if runtime.native or getmetatable(pub) then return nil end
  local fill
  return view_metatable(pub, function(view)
    fill = fill
      or is_plain_tree(pub, {}) and level_filler(pub)
      or function(target)
        copy_into(target, pub, {})
      end
    return fill(view)
  end)
end

--- Copies everything in `source` into `target`.
---@param target table
---@param source table
---@return table target
function views.copy(target, source)
  return copy_into(target, source, {})
end

-- These bypass metamethods, so they must fill a view in first.
for _, name in ipairs { "next", "rawget", "rawset", "setmetatable" } do
  local original = _ENV[name]
  _G[name] = function(subject, ...)
    if type(subject) ~= "table" then errors.expect_argument(name, 1, subject, "table") end
    return original(realize(subject), ...)
  end
end
for _, name in ipairs { "rawlen", "getmetatable" } do
  local original = _ENV[name]
  _G[name] = function(subject)
    return original(realize(subject))
  end
end

return views
