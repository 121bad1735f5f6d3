-- Gives every subscriber and message some state of its own, which a leak would keep.
local json, tinysse, url = require "json", require "tinysse", require "url"

local present = {}

function subscribe(sub)
  sub.query, sub.notes = url.unquote(sub.req.query), { joined = os.time() }
  present[sub] = true
  return sub
end

function publish(pub)
  pub.audit = json.encode { ip = pub.req.addr.ip, listeners = tinysse.count(pub.msg.channel) }
  return pub
end

function message(pub, sub)
  sub.notes.last = pub.audit
  if present[sub] then return pub end
end

function unsubscribe(sub)
  present[sub] = nil
end
