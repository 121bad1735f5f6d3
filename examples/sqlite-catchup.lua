-- Keeps the newest messages in a table of the script's own, and sends a returning client those it missed.
--
--   tinysse --script examples/sqlite-catchup.lua --script-data messages.db
--   curl -N localhost:1983/sse -H 'last-event-id: 0'
local sqlite = require "sqlite"

local KEPT = 1000
local db

function startup(cli)
  db = sqlite.open(cli.script_data or "messages.db")
  db:exec "create table if not exists messages (id integer primary key autoincrement, event text, data text)"
end

function publish(pub)
  local values = { pub.msg.event or db.null, pub.msg.data or db.null }
  pub.msg.id = db:exec("insert into messages (event, data) values (?, ?)", values).last_insert_id
  db:exec("delete from messages where id <= ?", { pub.msg.id - KEPT })
  return pub
end

-- A row has the fields of a message, and NULL counts as absent.
function catchup(_, last_event_id)
  local last = tonumber(last_event_id)
  return last and db:query("select id, event, data from messages where id > ? order by id", { last })
end
