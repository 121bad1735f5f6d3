local runtime = ...
local bind, errors = runtime.bind, runtime.errors

local json = { encode = bind("json", "encode"), decode = bind("json", "decode"), null = runtime.messages.null }

--- Marks a table as an array, so that it encodes as one even when empty.
---@param list? table
---@return table
function json.array(list)
  if list == nil then list = {} end
  errors.expect("json.array", "the list", list, "table")
  if not pcall(setmetatable, runtime.lazy.realize(list), runtime.array_mark) then
    errors.raise("json.array: the table's metatable is protected")
  end
  return list
end

for name, pretty in pairs { print = false, pprint = true } do
  local encode = bind("json", "encode", "json." .. name)
  json[name] = function(value)
    _G.print(encode(value, pretty))
  end
end

return runtime.callable(json, bind("json", "encode", "json.encode", true))
