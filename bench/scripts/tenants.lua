-- An everyday script: it checks each message, and keeps the tenants of one server apart.

local MAX_DATA_BYTES = 4096

function subscribe(sub)
  sub.tenant = sub.req.headers["x-tenant"]
  if not sub.tenant then return nil, 401, "no tenant" end
  return sub
end

function publish(pub)
  pub.tenant = pub.req.headers["x-tenant"]
  if not pub.tenant then return nil, 401, "no tenant" end
  local data = pub.msg.data
  if not data or #data > MAX_DATA_BYTES then return nil, 422, "data is missing or too long" end
  return pub
end

function message(pub, sub)
  if pub.tenant == sub.tenant then return pub end
end
