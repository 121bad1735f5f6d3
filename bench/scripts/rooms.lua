-- Delivers a message to the subscribers of its room: the filter that most scripts come down to.

local function room_of(req)
  return req.query:match("room=(%w+)")
end

function publish(pub)
  pub.room = room_of(pub.req)
  return pub
end

function subscribe(sub)
  sub.room = room_of(sub.req)
  return sub
end

function message(pub, sub)
  if pub.room == sub.room then return pub end
end
