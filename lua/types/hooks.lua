---@meta

---@class tinysse.Request
---@field method string
---@field uri string Path and query.
---@field path string
---@field query string Undecoded; "" if there is none.
---@field headers table<string, string> By lower-case name.
---@field addr { ip: string, port: integer }
---@field channels? string[] What a subscriber's URL asked for; "" is the default channel.
---@field topics? string[] In their place, the selectors of a Mercure subscriber.
---@field claims? table<string, any> The payload of the token that --jwt-key or --jwks-url verified.
---@field body? string Only while `publish` runs: the bytes as sent, unzipped. `pairs` does not list it.

---@class tinysse.Message
---@field channel? string Nil for the default channel.
---@field topics? string[] In its place, the topics of a Mercure update.
---@field public private? boolean Whether that update needs a grant.
---@field id? string|number
---@field event? string|number
---@field data? string|number
---@field comment? string[]|string
---@field retry? number Milliseconds.

---@class tinysse.Pub
---@field req tinysse.Request
---@field msg tinysse.Message
---@field [any] any What `publish` adds reaches `message`.

---@class tinysse.Sub
---@field req tinysse.Request
---@field [any] any The same table reaches every hook.

--- The server's options. Durations are milliseconds.
---@class tinysse.Cli
---@field listen string
---@field log_level "ERROR"|"WARN"|"INFO"|"DEBUG"|"TRACE"
---@field keep_alive integer
---@field keep_alive_text string
---@field timeout integer
---@field timeout_retry integer
---@field capacity integer
---@field script string
---@field script_data? string
---@field script_tick integer
---@field unsafe_script boolean
---@field pub_path string
---@field sub_path string
---@field serve_static_dir? string
---@field serve_static_path string

--- Runs once, before any request is handled. An error ends the program.
---@param cli tinysse.Cli
function startup(cli) end

--- Runs after `startup`, then --script-tick after each call ends.
---@param count integer From 1.
function tick(count) end

--- Return `pub` to accept a publish, or nothing to refuse it.
---@param pub tinysse.Pub
---@return tinysse.Pub? accepted
---@return integer? status Of a refusal, from 400 to 599.
---@return string? reason
function publish(pub) end

--- Return `sub` to accept a subscriber, or nothing to refuse it.
---@param sub tinysse.Sub
---@return tinysse.Sub? accepted
---@return integer? status Of a refusal, from 400 to 599, or 204 to tell a browser to stop.
---@return string? reason
function subscribe(sub) end

--- Returns messages for a new subscriber, which go out before live ones and skip `message`.
---@param sub tinysse.Sub
---@param last_event_id string?
---@return tinysse.Message[]?
function catchup(sub, last_event_id) end

--- Return `pub` to deliver its message to this subscriber, or nothing to skip it. Changes affect this delivery only.
---@param pub tinysse.Pub
---@param sub tinysse.Sub
---@return tinysse.Pub?
function message(pub, sub) end

--- Runs when a stream reaches --timeout.
---@param sub tinysse.Sub
---@param elapsed_ms integer
---@return number? retry Milliseconds, in place of --timeout-retry.
function timeout(sub, elapsed_ms) end

--- Runs exactly once for each accepted subscriber.
---@param sub tinysse.Sub
function unsubscribe(sub) end
