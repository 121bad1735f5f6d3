-- What nodes say to each other. A signal has a place in the feed, and is not stored.
-- luacheck: read globals Log
local Signals = {}

local PER_GROUP = 500
local records = {}

---@param kind string
---@param ... string none holds a line break
function Signals.add(kind, ...)
  records[#records + 1] = table.concat({ "c", kind, ... }, "\n")
end

function Signals.send()
  if #records == 0 then return end
  for at = 1, #records, PER_GROUP do
    local first = math.max(Log.seq_of(Log.state.head) + 1, Log.now())
    Log.feed(first, { unpack(records, at, math.min(#records, at + PER_GROUP - 1)) }, "")
  end
  Log.save()
end

return Signals
