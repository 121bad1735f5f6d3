---@meta resty.validation.ngx

--- Requiring it adds these steps to every chain.
---@class resty.validation.ngx
---@field escapeuri resty.validation.Step
---@field unescapeuri resty.validation.Step
---@field base64enc resty.validation.Step
---@field base64dec resty.validation.Step
---@field crc32 resty.validation.Step
---@field crc32short resty.validation.Step
---@field crc32long resty.validation.Step
---@field md5 resty.validation.Step
---@field regex fun(pattern: string, flags?: string): resty.validation.Step
local steps = {}

return steps
