-- A chat room. The server renders each line to HTML, so the page only has to append it.
--
--   cd examples/chat
--   tinysse --script chat.lua --serve-static-dir public --presence room
--   open http://localhost:1983
local json = require "json"
local template = require "template"
local tinysse = require "tinysse"
local url = require "url"
local valid = require "valid"

local templates = template.library { directory = "templates" }

local name = valid.string { minlen = 1, maxlen = 40 }
local line = valid.map {
  required = "all",
  table = { name = name, text = valid.string { minlen = 1, maxlen = 2000 } },
}

local RECENT = 50
local recent = {}

function publish(pub)
  local is_json, said = pcall(json.decode, pub.msg.data)
  if not is_json or not line(said) then return nil, 400, "send a name and a text" end

  -- Templates escape what they are given, so a visitor's text stays text.
  pub.msg = { channel = pub.msg.channel, event = "line", data = templates:render("line.jinja", said) }
  table.insert(recent, pub.msg)
  if #recent > RECENT then table.remove(recent, 1) end
  return pub
end

-- Visitors pick their own names here. With real accounts, the user is the `sub` of a token.
function subscribe(sub)
  local given = (url.unquote(sub.req.query).name or {})[1]
  if given and name(given) then tinysse.identify(sub, given) end
  return sub
end

function catchup()
  return recent
end
