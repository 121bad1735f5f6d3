-- Each call of `message` gets its own `pub`, at any depth. Copying it for every subscriber would cost more than most
-- hooks do, so the hook gets a view: a lazy table that reads through to an original which never changes, and fills
-- itself in with a copy of one level when it is written to, listed, or asked for a subtable.
local runtime = ...
local lazy, array_mark = runtime.lazy, runtime.array_mark
local realize, is_data = lazy.realize, lazy.is_data
local getmetatable, setmetatable, type, next = debug.getmetatable, setmetatable, type, next

local views = {}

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
  return lazy.metatable(next(is_subtable) and read or source, fill)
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
---@return table? metatable makes a table a view; nil if each call needs `lazy.copy` instead
function views.metatable_for(pub)
  -- C modules and the debug library read tables raw, and would find a view empty.
  if runtime.unsafe or getmetatable(pub) then return nil end
  local fill
  return view_metatable(pub, function(view)
    fill = fill or is_plain_tree(pub, {}) and level_filler(pub) or function(target)
      lazy.copy(target, pub)
    end
    return fill(view)
  end)
end

return views
