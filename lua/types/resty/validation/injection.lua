---@meta resty.validation.injection

--- Requiring it adds these steps to every chain.
---@class resty.validation.injection
---@field sqli resty.validation.Step
---@field xss resty.validation.Step
local steps = {}

return steps
