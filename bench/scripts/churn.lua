-- Gives every subscriber and message some state of its own, which a leak would keep.
local json, tinysse, url = require "json", require "tinysse", require "url"

local present, users, members = {}, 0, 0

tinysse.on("join", function()
  members = members + 1
end)
tinysse.on("leave", function()
  members = members - 1
end)

function subscribe(sub)
  sub.query, sub.notes = url.unquote(sub.req.query), { joined = os.time() }
  present[sub], users = true, users + 1
  tinysse.identify(sub, "user" .. users, sub.notes)
  return sub
end

function publish(pub)
  pub.audit = json.encode { ip = pub.req.addr.ip, listeners = tinysse.count(pub.msg.channel), members = members }
  return pub
end

function message(pub, sub)
  sub.notes.last = pub.audit
  if present[sub] then return pub end
end

function unsubscribe(sub)
  present[sub] = nil
end
