-- Reduces a `pub` to what a store can keep: text, numbers, booleans, json.null and tables of them.
local runtime = ...
local hooks, views, null, array_mark = runtime.hooks, runtime.views, runtime.messages.null, runtime.array_mark

local SCALARS = { string = true, number = true, boolean = true }
-- Tables that share subtables can unfold to far more than they hold.
local MAX_VALUES = 100000

local values_left

local plain

-- Anything else becomes an empty table: it is true, equals nothing and has no fields, so a check of it stays closed.
local function storable(value, ancestors)
  if SCALARS[type(value)] or value == null then return value end
  return views.is_data(value) and not ancestors[value] and plain(value, ancestors) or {}
end

function plain(source, ancestors)
  local copy = {}
  ancestors[source] = true
  for key, value in next, views.realize(source) do
    values_left = values_left - 1
    if values_left < 0 then error(("pub holds over %d values, which is too many to store"):format(MAX_VALUES), 0) end
    copy[SCALARS[type(key)] and key or {}] = storable(value, ancestors)
  end
  ancestors[source] = nil
  return debug.getmetatable(source) == array_mark and setmetatable(copy, array_mark) or copy
end

function runtime.entries.plain_pub(handle)
  values_left = MAX_VALUES
  return plain(hooks.pubs[handle], {})
end
