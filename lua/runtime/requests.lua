-- `req`, read on demand from the one string in which it crosses; src/script/hooks/requests.ts has the layout.
local runtime = ...
local lazy = runtime.lazy
local realize, getmetatable, setmetatable = lazy.realize, debug.getmetatable, debug.setmetatable
local find, match, gmatch, unpack = string.find, string.match, string.gmatch, string.unpack

local requests = {}

-- C modules and the debug library read tables raw.
local is_eager = runtime.unsafe

-- Keys that no script can name.
local PACKED, READS_LEFT, HEADERS, HANDLE = {}, {}, {}, {}
-- A table that is read again and again, as a subscriber's is, is quicker once it is filled in.
local LAZY_READS <const> = 8
local MAX_NEEDLES <const> = 1000

local HEAD = "zzzzzzzz"
local TEXT_FIELDS = { method = 1, uri = 2, path = 3, query = 4 }
local OPTIONAL_TABLES = { channels = 7, topics = 7, claims = 8 }

-- What to search for, by a header's name.
local needles, needle_count = {}, 0

local function needle_for(name)
  if type(name) ~= "string" or find(name, "[\r\n]") then return nil end
  if needle_count == MAX_NEEDLES then
    needles, needle_count = {}, 0
  end
  needles[name], needle_count = "\n" .. name .. "\r", needle_count + 1
  return needles[name]
end

local function read_header(headers, name)
  local left = headers[READS_LEFT]
  if left == 0 then return realize(headers)[name] end
  headers[READS_LEFT] = left - 1
  local packed, needle = headers[PACKED], needles[name] or needle_for(name)
  if not needle then return nil end
  local _, last = find(packed, needle, 1, true)
  return last and match(packed, "[^\n]*", last + 1)
end

local function fill_headers(headers)
  local packed = headers[PACKED]
  headers[PACKED], headers[READS_LEFT] = nil, nil
  for name, value in gmatch(packed, "\n([^\r]*)\r([^\n]*)") do
    headers[name] = value
  end
end

local Headers = lazy.metatable(read_header, fill_headers)

local function new_headers(packed)
  return setmetatable({ [PACKED] = packed, [READS_LEFT] = LAZY_READS }, Headers)
end

-- The `req` of each running `publish`, by the host's handle. Only these have a body. It is never a field, so nothing
-- that lists, copies or stores a `req` comes across it.
local publishing = {}
local fetched_bodies, filled_handles = setmetatable({}, { __mode = "k" }), setmetatable({}, { __mode = "k" })
local fetch_body = runtime.bind("runtime", "body")

local function read_body(req, handle)
  if publishing[handle] ~= req then return nil end
  fetched_bodies[req] = fetched_bodies[req] or fetch_body(handle)
  return fetched_bodies[req]
end

local FilledWithBody = lazy.hide {
  __index = function(req, key)
    if key == "body" then return read_body(req, filled_handles[req]) end
  end,
}

local function read_request(req, key)
  if key == "body" then return read_body(req, req[HANDLE]) end
  local left = req[READS_LEFT]
  if left == 0 or key == "addr" then return realize(req)[key] end
  req[READS_LEFT] = left - 1
  if key == "headers" then
    local headers = req[HEADERS] or new_headers(req[PACKED])
    req[HEADERS] = headers
    return headers
  end
  local position = TEXT_FIELDS[key] or OPTIONAL_TABLES[key]
  if not position then return nil end
  local text = select(position, unpack(HEAD, req[PACKED]))
  if TEXT_FIELDS[key] then return text end
  if text ~= "" then return realize(req)[key] end
end

local decode_json

local function fill_request(req)
  local packed, headers, handle = req[PACKED], req[HEADERS], req[HANDLE]
  req[PACKED], req[READS_LEFT], req[HEADERS], req[HANDLE] = nil, nil, nil, nil
  local ip, port, channels, claims
  req.method, req.uri, req.path, req.query, ip, port, channels, claims = unpack(HEAD, packed)
  req.headers, req.addr = headers or new_headers(packed), { ip = ip, port = tonumber(port) }
  if channels ~= "" then
    local list, are_topics = {}, channels:byte() == 1
    for name in gmatch(channels, are_topics and "\1([^\1]*)" or ",([^,]*)") do
      list[#list + 1] = name
    end
    req[are_topics and "topics" or "channels"] = list
  end
  if claims ~= "" then
    decode_json = decode_json or runtime.bind("json", "decode", "req.claims")
    req.claims = decode_json(claims)
  end
  if publishing[handle] == req then filled_handles[setmetatable(req, FilledWithBody)] = handle end
end

local Request = lazy.metatable(read_request, fill_request)

---@param packed string
---@param handle? number of a publish, whose `req` has a body until `requests.drop_body`
---@return table req
function requests.new(packed, handle)
  local req = { [PACKED] = packed, [READS_LEFT] = LAZY_READS, [HEADERS] = false, [HANDLE] = handle or false }
  setmetatable(req, Request)
  if handle then publishing[handle] = req end
  if is_eager then realize(realize(req).headers) end
  return req
end

---@param handle number
function requests.drop_body(handle)
  local req = publishing[handle]
  publishing[handle] = false
  if fetched_bodies[req] then fetched_bodies[req] = nil end
  if getmetatable(req) == FilledWithBody then setmetatable(req, nil) end
end

--- The string of a `req` that no script can have changed, or nil for any other value.
---@param req any
---@return string?
function requests.packed(req)
  if getmetatable(req) ~= Request then return nil end
  local headers = req[HEADERS]
  if not headers or getmetatable(headers) == Headers then return req[PACKED] end
end

return requests
