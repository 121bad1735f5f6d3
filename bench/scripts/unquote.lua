-- The filter of rooms.lua, written the easy way: it parses the publisher's query anew for each delivery.
local url = require "url"

function subscribe(sub)
  sub.room = url.unquote(sub.req.query).room[1]
  return sub
end

function message(pub, sub)
  local rooms = url.unquote(pub.req.query).room
  if rooms[1] == sub.room then return pub end
end
