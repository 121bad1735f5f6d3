---@meta resty.validation.tz

--- What `totimetable` gives.
---@class resty.validation.Timetable
---@operator sub(resty.validation.Timetable|number): number
---@field year integer
---@field month integer
---@field day integer
---@field hour integer
---@field min integer
---@field sec number
---@field yday? integer Set by `normalise`.
---@field wday? integer Set by `normalise`. Sunday is 1.
---@field timestamp fun(self: resty.validation.Timetable): number
---@field normalise fun(self: resty.validation.Timetable): resty.validation.Timetable
---@field normalize fun(self: resty.validation.Timetable): resty.validation.Timetable
---@field clone fun(self: resty.validation.Timetable): resty.validation.Timetable
---@field unpack fun(self: resty.validation.Timetable): integer, integer, integer, integer, integer, number, integer?, integer?
---@field rfc_3339 fun(self: resty.validation.Timetable): string
---@field strftime fun(self: resty.validation.Timetable, format: string): string

--- Requiring it adds these steps to every chain.
---@class resty.validation.tz
---@field totimestamp resty.validation.Step
---@field totimetable resty.validation.Step
local steps = {}

return steps
