local runtime = ...
local bind, errors = runtime.bind, runtime.errors
local create, free = bind("template", "create", "template.library"), bind("template", "free")

local ids, methods = setmetatable({}, { __mode = "k" }), {}

for _, name in ipairs { "render", "renderstring", "add", "remove", "clear" } do
  local label = "library:" .. name
  local call = bind("template", name, label)
  methods[name] = function(library, ...)
    return call(ids[library] or errors.raise(label .. ": call it on a library, with a colon"), ...)
  end
end

local Library = {
  __name = "template.Library",
  __index = methods,
  __gc = function(library)
    free(ids[library])
  end,
}

local template = { renderstring = bind("template", "renderAlone", "template.renderstring") }

---@param opts table?
---@return table
function template.library(opts)
  local id = create(opts)
  local library = setmetatable({}, Library)
  ids[library] = id
  return library
end

return template
