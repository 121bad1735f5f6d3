-- A tinysse script. Every hook is optional: delete those that you do not need.
--
--   tinysse --script script.lua --watch
--   tinysse subscribe http://127.0.0.1:1983/sse/news
--   tinysse publish http://127.0.0.1:1983/sse/news --data hello
--
-- luacheck: globals startup tick publish subscribe catchup message timeout unsubscribe

-- The files in types/ describe every module that `require` knows.
local log = require "log"

-- Runs once, before any request is handled.
function startup(cli)
  log.infof("%s is loaded", cli.script)
end

-- Runs for each publish. Return `pub` to accept it, changed if you like.
function publish(pub)
  if pub.msg.event == "forbidden" then return nil, 403, "this event is not allowed" end
  return pub
end

-- Runs for each new subscriber. Return `sub` to accept it. What you store in it reaches the later hooks.
function subscribe(sub)
  sub.since = os.time()
  return sub
end

-- Runs once for each accepted subscriber, when its stream has ended.
function unsubscribe(sub)
  log.debugf("%s left after %d s", sub.req.addr.ip, os.time() - sub.since)
end

-- Runs for each message and each of its subscribers. Return `pub` to deliver it, or nothing to skip it.
-- function message(pub, sub)
--   if pub.msg.event ~= "staff" or sub.is_staff then return pub end
-- end

-- Returns messages that a new subscriber gets first.
-- function catchup(sub, last_event_id)
--   return { { event = "welcome", data = "hello" } }
-- end

-- Runs when a stream reaches --timeout. Returns the milliseconds that its client waits before it reconnects.
-- function timeout(sub, elapsed_ms)
--   return 1000
-- end

-- Runs again and again, with a pause of --script-tick.
-- function tick(count)
--   require("tinysse").publish { channel = "clock", data = os.date "%X" }
-- end
