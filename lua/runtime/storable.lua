-- Reduces a `pub` to what a store can keep: text, numbers, booleans, json.null and tables of them.
local runtime = ...
local lazy, pubs, null, array_mark = runtime.lazy, runtime.pubs, runtime.messages.null, runtime.array_mark

local SCALARS = { string = true, number = true, boolean = true }
-- Tables that share subtables can unfold to far more than they hold.
local MAX_VALUES = 100000

local values_left, reduce_table

-- Anything else becomes an empty table: it is true, equals nothing and has no fields, so a check of it stays closed.
local function reduce(value, ancestors)
  if SCALARS[type(value)] or value == null then return value end
  return lazy.is_data(value) and not ancestors[value] and reduce_table(value, ancestors) or {}
end

function reduce_table(source, ancestors, left_out)
  local copy = {}
  ancestors[source] = true
  for key, value in next, lazy.realize(source) do
    values_left = values_left - 1
    if values_left < 0 then error(("pub holds over %d values, which is too many to store"):format(MAX_VALUES), 0) end
    if not (left_out and left_out[key]) then copy[SCALARS[type(key)] and key or {}] = reduce(value, ancestors) end
  end
  ancestors[source] = nil
  return debug.getmetatable(source) == array_mark and setmetatable(copy, array_mark) or copy
end

local MSG, MSG_AND_REQ = { msg = true }, { msg = true, req = true }

--- Gives the fields, and whether `req` is left out of them because the host can write it.
function runtime.entries.storable_pub(handle)
  local pub, has_own_request = pubs.inspect(handle)
  values_left = MAX_VALUES
  return reduce_table(pub, {}, has_own_request and MSG_AND_REQ or MSG), has_own_request
end
