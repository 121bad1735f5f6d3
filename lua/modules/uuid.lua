local runtime = ...
local bind = runtime.bind

return runtime.callable({ v4 = bind("uuid", "v4"), v7 = bind("uuid", "v7") }, bind("uuid", "v4", "uuid", true))
