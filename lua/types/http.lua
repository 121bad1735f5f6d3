---@meta http

---@class http.Options
---@field headers? table<string, string|number|string[]>
---@field args? table<string, string|number|boolean|(string|number|boolean)[]> Added to the query.
---@field body? string
---@field timeout? number Milliseconds for the whole call; 30000 by default.
---@field max_size? integer Bytes of the response's body; 64 MiB by default.
---@field version? string Such as "HTTP/1.1"; only a preference.

---@class http.Response
---@field status integer
---@field headers table<string, string> By lower-case name.
---@field body string

---@class http.Agent
---@field request fun(self: http.Agent, method: string, url: string, opts?: http.Options): http.Response
---@field get fun(self: http.Agent, url: string, opts?: http.Options): http.Response
---@field head fun(self: http.Agent, url: string, opts?: http.Options): http.Response
---@field post fun(self: http.Agent, url: string, opts?: http.Options): http.Response
---@field put fun(self: http.Agent, url: string, opts?: http.Options): http.Response
---@field patch fun(self: http.Agent, url: string, opts?: http.Options): http.Response
---@field delete fun(self: http.Agent, url: string, opts?: http.Options): http.Response
---@field options fun(self: http.Agent, url: string, opts?: http.Options): http.Response

---@class http
---@field agent fun(defaults?: http.Options): http.Agent
---@field request fun(method: string, url: string, opts?: http.Options): http.Response
---@field get fun(url: string, opts?: http.Options): http.Response
---@field head fun(url: string, opts?: http.Options): http.Response
---@field post fun(url: string, opts?: http.Options): http.Response
---@field put fun(url: string, opts?: http.Options): http.Response
---@field patch fun(url: string, opts?: http.Options): http.Response
---@field delete fun(url: string, opts?: http.Options): http.Response
---@field options fun(url: string, opts?: http.Options): http.Response
local http = {}

return http
