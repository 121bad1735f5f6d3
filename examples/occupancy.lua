-- Tells everyone how many are listening, at most once per tick.
--
--   tinysse --script examples/occupancy.lua
--   curl -N localhost:1983/sse
local http = require "http"

local address
local listeners, has_changed = 0, false

function startup(cli)
  address = ("http://%s%s"):format(cli.listen, cli.pub_path)
end

function subscribe(sub)
  listeners, has_changed = listeners + 1, true
  return sub
end

function unsubscribe()
  listeners, has_changed = listeners - 1, true
end

function tick()
  if not has_changed then return end
  has_changed = false
  http.post(address, {
    headers = { ["content-type"] = "application/x-www-form-urlencoded" },
    body = "event=occupancy&data=" .. listeners,
  })
end
