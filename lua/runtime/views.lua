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
  return {
    [FILL] = fill,
    __index = function(view, key)
      local value = source[key]
      if type(value) ~= "table" then return value end
      fill(setmetatable(view, nil))
      return view[key]
    end,
    __newindex = assign,
    __len = length,
    __pairs = list,
  }
end

local function fill_level(target, source, metatables)
  for key, value in next, source do
    if type(value) == "table" then
      local meta = metatables[value]
      if meta == nil then
        local child = value
        meta = is_data(child)
          and not getmetatable(child)
          and view_metatable(child, function(view)
            fill_level(view, child, metatables)
          end)
        metatables[child] = meta
      end
      if meta then
        value = setmetatable({}, meta)
      elseif is_data(value) then
        value = setmetatable(fill_level({}, value, metatables), array_mark)
      end
    end
    target[key] = value
  end
  return target
end

--- Prepares the views of one `pub`, which has no `msg`.
---@param pub table
---@return table? metatable makes a table a view; nil if each call needs `views.copy` instead
function views.metatable_for(pub)
  -- C modules read tables raw, and would find a view empty.
  if runtime.native or getmetatable(pub) then return nil end
  local metatables, is_tree = {}, nil
  return view_metatable(pub, function(view)
    if is_tree == nil then is_tree = is_plain_tree(pub, {}) end
    if is_tree then return fill_level(view, pub, metatables) end
    return copy_into(view, pub, {})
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
