---@meta sleep

--- Waits while other hooks run.
---@param milliseconds number A negative counts as 0, and `math.huge` is for ever.
local function sleep(milliseconds) end

return sleep
