---@meta sqlite

---@alias sqlite.Value string|number|boolean|lightuserdata

---@class sqlite.Outcome
---@field rows_affected integer
---@field last_insert_id integer

---@class sqlite.Database
---@field null lightuserdata
---@field exec fun(self: sqlite.Database, sql: string, params?: sqlite.Value[]): sqlite.Outcome
---@field query fun(self: sqlite.Database, sql: string, params?: sqlite.Value[]): table<string, sqlite.Value>[]
---@field transaction fun(self: sqlite.Database, fn: function): ...
---@field close fun(self: sqlite.Database)

---@class sqlite
---@field null lightuserdata The same value as `json.null`.
---@field open fun(path: string): sqlite.Database
local sqlite = {}

return sqlite
