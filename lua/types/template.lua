---@meta template

---@class template.Options
---@field directory? string
---@field templates? table<string, string> Sources by name.
---@field autoescape? "html"|"json"|"none"
---@field keep_trailing_newline? boolean
---@field trim_blocks? boolean
---@field lstrip_blocks? boolean

---@class template.Library
---@field render fun(self: template.Library, name: string, context?: table): string
---@field renderstring fun(self: template.Library, source: string, context?: table): string
---@field add fun(self: template.Library, name: string, source: string)
---@field remove fun(self: template.Library, name: string)
---@field clear fun(self: template.Library)

---@class template
---@field renderstring fun(source: string, context?: table): string
---@field library fun(opts?: template.Options): template.Library
local template = {}

return template
