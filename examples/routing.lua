-- Routes messages by a query parameter.
--
--   tinysse --script examples/routing.lua
--   curl -N 'localhost:1983/sse?topic=news&topic=sport'
--   curl 'localhost:1983/sse?topic=news' -d data=hello
local url = require "url"

local function topics_of(req)
  return url.unquote(req.query).topic or {}
end

function subscribe(sub)
  sub.topics = {}
  for _, topic in ipairs(topics_of(sub.req)) do
    sub.topics[topic] = true
  end
  return sub
end

function publish(pub)
  pub.topic = topics_of(pub.req)[1]
  if not pub.topic then return nil, 400, "name a topic, as in ?topic=news" end
  return pub
end

-- This runs for every delivery, so the parsing is done above.
function message(pub, sub)
  if sub.topics[pub.topic] then return pub end
end
