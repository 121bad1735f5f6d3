---@meta mutex

--- Waits its turn, runs `fn` and gives its results.
---@alias mutex.Lock fun(fn: function): ...

---@class mutex
---@overload fun(): mutex.Lock
local mutex = {}

return mutex
