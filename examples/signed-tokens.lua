-- Admits only holders of a signed token, and delivers each message to the user it is for.
-- The application signs JWTs with the same secret: {"sub": "NAME"} to listen, {"role": "publisher"} to publish.
--
--   TOKEN_SECRET=... tinysse --script examples/signed-tokens.lua
--   curl -N "localhost:1983/sse?token=$USER_TOKEN"
--   curl 'localhost:1983/sse?to=NAME' -H "authorization: Bearer $PUBLISHER_TOKEN" -d data=hello
local jwt = require "jwt"
local url = require "url"

local secret = assert(os.getenv "TOKEN_SECRET", "set TOKEN_SECRET")

local function parameter(req, name)
  return (url.unquote(req.query)[name] or {})[1]
end

-- EventSource cannot set a header, so a listener's token is in the URL.
function subscribe(sub)
  local claims, reason = jwt.verify(parameter(sub.req, "token") or "", secret)
  if not claims then return nil, 401, reason end
  if not claims.sub then return nil, 403, "the token names no user" end
  sub.user = claims.sub
  return sub
end

function publish(pub)
  local claims, reason = jwt.verify((pub.req.headers.authorization or ""):match "^Bearer (.+)" or "", secret)
  if not claims then return nil, 401, reason end
  if claims.role ~= "publisher" then return nil, 403, "the token may not publish" end
  pub.to = parameter(pub.req, "to")
  return pub
end

function message(pub, sub)
  if pub.to == sub.user then return pub end
end
