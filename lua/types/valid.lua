---@meta valid

--- Gives `true, input`, or `false`, the error's name, the offending value and its path.
---@alias valid.Validator fun(input: any): boolean, any, any, table?
---@alias valid.Hook fun(value: any): any, string?, any, table?

---@class valid.Fields
---@field table? table<any, any> A definition for each key.
---@field required? any[]|"all"
---@field empty? boolean
---@field func? valid.Hook

---@class valid
---@field literal fun(expected: any, opts?: { icase?: boolean, func?: valid.Hook }): valid.Validator
---@field boolean fun(): valid.Validator
---@field number fun(opts?: { min?: number, max?: number, func?: valid.Hook }): valid.Validator
---@field string fun(opts?: { minlen?: integer, maxlen?: integer, pattern?: string, func?: valid.Hook }): valid.Validator
---@field func fun(): valid.Validator
---@field table fun(opts?: valid.Fields|{ array?: boolean, map?: boolean }): valid.Validator
---@field array fun(opts?: valid.Fields): valid.Validator
---@field map fun(opts?: valid.Fields): valid.Validator
---@field arrayof fun(definition: any, opts?: valid.Elements): valid.Validator
---@field mapof fun(definitions: [any, any], opts?: { empty?: boolean, func?: valid.Hook[] }): valid.Validator
---@field anyof fun(definitions: any[]): valid.Validator
---@field allof fun(definitions: any[]): valid.Validator
local valid = {}

---@class valid.Elements
---@field minlen? integer
---@field maxlen? integer
---@field empty? boolean
---@field unique? boolean
---@field func? valid.Hook Gets the whole array.

return valid
