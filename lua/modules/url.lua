local runtime = ...
local bind = runtime.bind
local parse = bind("url", "unquote")

-- A `message` hook parses the same queries over and over, and copying a result costs far less than asking the host.
-- The cache starts anew when it is full. Its size counts the queries' bytes, and a fixed share for each.
local CACHE_BYTES <const>, ENTRY_BYTES <const>, LONGEST_CACHED <const> = 256 * 1024, 16, 4096
local cache, cached_bytes = {}, 0

-- An entry lists keys and values by turns, a pair for each value, since a numeric loop is quicker than `next`.
local function remember(query, args)
  local entry = {}
  for key, values in pairs(args) do
    for _, value in ipairs(values) do
      entry[#entry + 1] = key
      entry[#entry + 1] = value
    end
  end
  local size = #query + ENTRY_BYTES
  if cached_bytes + size > CACHE_BYTES then
    cache, cached_bytes = {}, 0
  end
  cache[query], cached_bytes = entry, cached_bytes + size
end

local url = { encode = bind("url", "encode"), decode = bind("url", "decode"), quote = bind("url", "quote") }

--- Parses a query into tables that are the caller's to change.
---@param query string
---@return table<string, string[]>
function url.unquote(query)
  local entry = cache[query]
  if not entry then
    local args = parse(query)
    if type(query) == "string" and #query <= LONGEST_CACHED then remember(query, args) end
    return args
  end
  -- The constructor only makes room for two keys, which saves growing the table twice.
  local args = { a = nil, b = nil }
  for index = 1, #entry, 2 do
    local key, value = entry[index], entry[index + 1]
    local values = args[key]
    if values then
      values[#values + 1] = value
    else
      args[key] = { value }
    end
  end
  return args
end

return runtime.callable(url, bind("url", "encode", "url.encode", true))
