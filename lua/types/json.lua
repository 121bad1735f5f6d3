---@meta json

---@class json
---@field null lightuserdata Stands for JSON's null, both ways.
---@overload fun(value: any, pretty?: boolean): string
local json = {}

--- Raises on functions, invalid UTF-8, cycles and more than 128 levels.
---@param value any
---@param pretty? boolean Indents by two spaces.
---@return string
function json.encode(value, pretty) end

--- Raises on invalid JSON, with the line and column.
---@param text string
---@return any
function json.decode(text) end

--- Marks a table as an array, so that it encodes as one even when empty.
---@generic T: table
---@param list? T
---@return T
function json.array(list) end

--- Prints the compact encoding.
---@param value any
function json.print(value) end

--- Prints the indented encoding.
---@param value any
function json.pprint(value) end

return json
