-- Keeps the `pub` of each message on its way, by the host's handle. What is kept is a copy that no script can reach,
-- so nothing that `message` is handed changes behind its back.
local runtime = ...
local lazy, requests, views = runtime.lazy, runtime.requests, runtime.views
local realize, is_data, packed_of, new_request = lazy.realize, lazy.is_data, requests.packed, requests.new
local getmetatable, type, next = debug.getmetatable, type, next

local pubs = {}

-- Reusing a handle frees what it held.
local kept, msgs, own_requests, view_metatables = {}, {}, {}, {}

-- Most have only scalars beside an untouched `req`. Gives nil for any other.
local function copy_flat(pub, msg)
  if getmetatable(pub) then return nil end
  -- The constructor makes room for two fields of the script's.
  local copy = { msg = msg, req = nil, a = nil, b = nil }
  for key, value in next, pub do
    if key == "req" then
      local packed = packed_of(value)
      if not packed then return nil end
      copy.req = new_request(packed)
    elseif key ~= "msg" then
      if type(value) == "table" and is_data(value) then return nil end
      copy[key] = value
    end
  end
  return copy
end

local function copy_deep(pub)
  local fields, copy = {}, {}
  for key, value in next, pub do
    if key ~= "msg" then fields[key] = value end
  end
  -- An untouched `req` stays lazy, unless the script has put it or its headers somewhere else too.
  local req, copies = fields.req, { [pub] = copy }
  local packed = packed_of(req)
  if packed then fields.req = nil end
  lazy.copy(copy, fields, copies)
  if packed and packed_of(req) then
    copy.req = new_request(packed)
  elseif packed then
    copy.req = copies[req] or lazy.copy({}, { req }, copies)[1]
  end
  return debug.setmetatable(copy, getmetatable(pub))
end

--- Copies a `pub` as it is now.
---@param handle number
---@param pub table
---@param msg table a snapshot, which takes the place of `pub.msg`
---@param packed? string the request that the host has too
function pubs.keep(handle, pub, msg, packed)
  kept[handle] = copy_flat(pub) or copy_deep(realize(pub))
  msgs[handle], own_requests[handle], view_metatables[handle] = msg, packed, nil
end

--- Takes over a `pub` that comes from a store or from another state.
function runtime.entries.adopt(handle, fields, packed, msg)
  if packed then fields.req = new_request(packed) end
  kept[handle], msgs[handle], own_requests[handle], view_metatables[handle] = fields, msg, nil, nil
end

--- The message, with the id that the store has given it meanwhile.
---@param handle number
---@param id? string
---@return table msg for reading only
function pubs.message(handle, id)
  local msg = msgs[handle]
  msg.id = id
  return msg
end

--- The `pub` itself, for a hook that only reads.
---@param handle number
---@return table
function pubs.shared(handle)
  return rawset(kept[handle], "msg", msgs[handle])
end

--- What a `pub` for one subscriber is made from.
---@param handle number
---@return table pub without `msg`, and for reading only
---@return table? metatable makes a table a view of it
function pubs.source(handle)
  view_metatables[handle] = view_metatables[handle] or views.metatable_for(kept[handle])
  return kept[handle], view_metatables[handle]
end

--- A `pub` for a lone subscriber. A small one is copied faster than a view is prepared.
---@param handle number
---@param msg table
---@return table
function pubs.own(handle, msg)
  local own = copy_flat(kept[handle], msg)
  if own then return own end
  local pub, meta = pubs.source(handle)
  return meta and setmetatable({ msg = msg }, meta) or lazy.copy({ msg = msg }, pub)
end

--- For the store.
---@param handle number
---@return table pub for reading only
---@return boolean has_own_request whether its `req` is still the one that the host has
function pubs.inspect(handle)
  local pub, packed = kept[handle], own_requests[handle]
  return pub, packed ~= nil and packed_of(rawget(pub, "req")) == packed
end

return pubs
