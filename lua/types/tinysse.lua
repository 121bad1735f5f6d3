---@meta tinysse

local tinysse = {}

--- Publishes without HTTP and without the `publish` hook. Waits.
---@param msg tinysse.Message
---@param fields? table Added to the `pub` that `message` sees.
---@return { queued: integer, subscribers: integer, id?: string }
function tinysse.publish(msg, fields) end

--- Ends a channel, which needs a store. Waits.
---@param channel string
---@param reason? string Up to 64 characters. "done" by default.
---@return string? id The id of the end, or nil if the channel had ended already.
---@return string? problem
function tinysse.finish(channel, reason) end

--- Adds a channel or pattern to a subscriber's.
---@param sub tinysse.Sub
---@param pattern string
function tinysse.join(sub, pattern) end

--- Removes a channel or pattern, spelled as it was joined. "" is the default channel.
---@param sub tinysse.Sub
---@param pattern string
function tinysse.leave(sub, pattern) end

--- Writes to one stream. The message is not stored and does not pass `message`.
---@param sub tinysse.Sub
---@param msg tinysse.Message
function tinysse.send(sub, msg) end

--- Ends a stream after what is queued for it.
---@param sub tinysse.Sub
---@param retry_ms? number
function tinysse.close(sub, retry_ms) end

--- The subscribers on this node that a channel reaches, or all of them.
---@param channel? string
---@return tinysse.Sub[]
function tinysse.subscribers(channel) end

--- Their number.
---@param channel? string
---@return integer
function tinysse.count(channel) end

--- Names the user behind a stream, in place of the token's `sub`.
---@param sub tinysse.Sub
---@param user string 1 to 255 bytes.
---@param info? any What other members see: up to 1 KB as JSON. By default, the token's.
function tinysse.identify(sub, user, info) end

--- The members of a channel that --presence names, on all nodes. Waits.
---@param channel string
---@return { user: string, info: any }[]
function tinysse.members(channel) end

--- Whether the user has a stream on any node. Waits.
---@param user string
---@return boolean
function tinysse.online(user) end

--- Calls `listener` on one node for each user who joins, or leaves, a channel that --presence names.
---@param change "join"|"leave"
---@param listener fun(channel: string, user: string, info: any)
function tinysse.on(change, listener) end

--- Ends a user's streams on all nodes. With `revoke`, their older tokens are refused `for` so long: "24h". Waits.
---@param user string
---@param options? { revoke?: boolean, ["for"]?: string }
---@return integer streams
function tinysse.disconnect(user, options) end

--- Erases a channel's history and its end. Waits.
---@param channel string
function tinysse.erase(channel) end

return tinysse
