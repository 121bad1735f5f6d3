-- Reads the messages that a script hands over.
local runtime = ...
local null = runtime.bind("runtime", "null")()

local messages = { null = null }

local LARGEST_RETRY = 1 << 53

local function text(value, field)
  local kind = type(value)
  if kind == "string" or kind == "nil" then return value end
  if kind == "number" then return tostring(value) end
  if value ~= null then error(("msg.%s must be a string or a number, got %s"):format(field, kind), 0) end
end

local function comments(value)
  if type(value) ~= "table" then
    value = text(value, "comment")
    return value and { value }
  end
  local lines = {}
  for index = 1, #value do
    lines[#lines + 1] = text(value[index], "comment")
  end
  return lines[1] and lines
end

--- Reads a delay in milliseconds.
---@param value any
---@param what string names the value in the error
---@return integer?
function messages.milliseconds(value, what)
  if value == nil or value == null then return nil end
  local ms = tonumber(value)
  if not (ms and ms >= 0 and ms <= LARGEST_RETRY) then
    error(("%s must be a number of milliseconds, got %s"):format(what, ms or type(value)), 0)
  end
  return math.floor(ms)
end

--- Copies a message's fields as text, and raises if one has the wrong type.
---@param msg any
---@return table? snapshot nil if the message is empty
function messages.snapshot(msg)
  if msg == nil then return nil end
  if type(msg) ~= "table" then error("msg must be a table, got " .. type(msg), 0) end
  local snapshot = {
    id = text(msg.id, "id"),
    event = text(msg.event, "event"),
    data = text(msg.data, "data"),
    comment = comments(msg.comment),
    retry = messages.milliseconds(msg.retry, "msg.retry"),
  }
  if not next(snapshot) then return nil end
  snapshot.channel = text(msg.channel, "channel")
  return snapshot
end

--- Tells whether two snapshots say the same.
---@param a table
---@param b table
---@return boolean
function messages.same(a, b)
  if a.data ~= b.data or a.id ~= b.id or a.event ~= b.event or a.retry ~= b.retry then return false end
  local first, second = a.comment, b.comment
  if not first or not second then return first == second end
  for index = 1, math.max(#first, #second) do
    if first[index] ~= second[index] then return false end
  end
  return true
end

return messages
