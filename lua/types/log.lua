---@meta log

---@class log
---@field ERROR "ERROR"
---@field WARN "WARN"
---@field INFO "INFO"
---@field DEBUG "DEBUG"
---@field TRACE "TRACE"
---@field error fun(text: string|number)
---@field errorf fun(format: string, ...: any)
---@field warn fun(text: string|number)
---@field warnf fun(format: string, ...: any)
---@field info fun(text: string|number)
---@field infof fun(format: string, ...: any)
---@field debug fun(text: string|number)
---@field debugf fun(format: string, ...: any)
---@field trace fun(text: string|number)
---@field tracef fun(format: string, ...: any)
local log = {}

---@param level string One of the five levels, in any case.
---@param text string|number
function log.log(level, text) end

---@param level string One of the five levels, in any case.
---@param format string As for `string.format`.
---@param ... any
function log.logf(level, format, ...) end

return log
