-- Reads the messages that a script hands over.
local runtime = ...
local null, type, utf8_length = runtime.bind("runtime", "null")(), type, utf8.len

local messages = { null = null }

local LARGEST_RETRY = 1 << 53

--- Told of a field that cannot be used. Unless it raises, the field counts as absent.
---@alias Complain fun(field: string, problem: string, value: any)

local function text(value, field, complain)
  local kind = type(value)
  if kind == "nil" or value == null then return nil end
  if kind == "number" then return tostring(value) end
  if kind ~= "string" then
    complain(field, "must be a string or a number, got " .. kind, value)
  elseif not utf8_length(value) then
    complain(field, "is not valid UTF-8", value)
  else
    return value
  end
  return nil
end

local function comments(value, complain)
  if type(value) ~= "table" then
    value = text(value, "comment", complain)
    return value and { value }
  end
  local lines = {}
  for index = 1, #value do
    lines[#lines + 1] = text(value[index], "comment", complain)
  end
  return lines[1] and lines
end

local function to_milliseconds(value)
  local ms = tonumber(value)
  return ms and ms >= 0 and ms <= LARGEST_RETRY and math.floor(ms) or nil
end

local function retry(value, complain)
  if value == nil or value == null then return nil end
  local ms = to_milliseconds(value)
  if not ms then
    local got = tonumber(value) and "one out of range" or type(value)
    complain("retry", "must be a number of milliseconds, got " .. got, value)
  end
  return ms
end

--- Reads a delay in milliseconds.
---@param value any
---@param what string names the value in the error
---@return integer?
function messages.milliseconds(value, what)
  if value == nil or value == null then return nil end
  return to_milliseconds(value)
    or error(("%s must be a number of milliseconds, got %s"):format(what, tonumber(value) or type(value)), 0)
end

--- Copies a message's fields as text.
---@param msg any
---@param complain Complain
---@param with_channel? boolean
---@return table? snapshot nil if the message is empty
function messages.snapshot(msg, complain, with_channel)
  if not msg or msg == null then return nil end
  if type(msg) ~= "table" then error("msg must be a table, got " .. type(msg), 0) end
  local snapshot = {
    id = text(msg.id, "id", complain),
    event = text(msg.event, "event", complain),
    data = text(msg.data, "data", complain),
    comment = comments(msg.comment, complain),
    retry = retry(msg.retry, complain),
  }
  if not next(snapshot) then return nil end
  local channel = with_channel and text(msg.channel, "channel", complain)
  snapshot.channel = channel ~= "" and channel or nil
  return snapshot
end

--- Makes a snapshot a Mercure update, with the topics of `msg`. What that leaves out stays as in `original`, so that a
--- script which replaces a message does not make it public.
---@param snapshot table
---@param msg table
---@param original table
---@return table snapshot
function messages.address(snapshot, msg, original)
  local topics, private = msg.topics or original.topics, msg.private
  if type(topics) ~= "table" then error("msg.topics must be a list, got " .. type(topics), 0) end
  if private == nil then private = original.private end
  snapshot.channel, snapshot.topics, snapshot.private = nil, table.move(topics, 1, #topics, 1, {}), not not private
  return snapshot
end

--- A snapshot's copy, for a script to change.
---@param msg table
---@return table
function messages.copy(msg)
  local copy, comment = { channel = msg.channel, id = msg.id, event = msg.event, data = msg.data }, msg.comment
  if comment or msg.retry then
    copy.comment, copy.retry = comment and table.move(comment, 1, #comment, 1, {}), msg.retry
  end
  if msg.topics then messages.address(copy, msg, msg) end
  return copy
end

--- Tells at little cost that a script has left a copy as it was. If it says no, only a snapshot can tell.
---@param msg any
---@param original table
---@return boolean
function messages.is_untouched(msg, original)
  return type(msg) == "table"
    and msg.data == original.data
    and msg.id == original.id
    and msg.event == original.event
    and msg.retry == original.retry
    and msg.comment == nil
    and original.comment == nil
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
