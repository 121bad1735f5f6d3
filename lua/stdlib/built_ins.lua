-- How `require` finds a built-in module, and when a script's own module of that name comes first.
local runtime, stdlib = ...
local tasks, searchers, host = runtime.tasks, stdlib.searchers, stdlib.host("package")

local ORIGIN = ":built-in:"

-- The Rust tinysse has these, and finds them before any file. Its scripts are free to use every other name,
-- so this list never grows.
local RESERVED = {}
for name in ("base64 fernet http json log mutex sleep sqlite template url uuid"):gmatch("%S+") do
  RESERVED[name] = true
end

--- Apart from package.loaded, where a script's own module may have the name.
local instances = {}
--- The names that `require` has loaded.
local required = {}
--- For each task, the script's own modules that it is loading in place of a built-in one.
---@type table<thread, table<string, { wrapped: any }>>
local replacing = setmetatable({}, { __mode = "k" })

local function current_task()
  return tasks.current or (coroutine.running())
end

--- Gives a built-in module, whatever files the script has. Each gets this after `runtime`, to reach the others.
local function import(name, chunk)
  if not instances[name] then
    chunk = chunk or runtime.load_embedded("modules/" .. name)
    instances[name] = chunk(runtime, import) or true
  end
  return instances[name]
end

-- The script itself is no module, and neither are the definitions that `tinysse init` writes.
local function is_module(name, path)
  if host.isSameFile(path, runtime.script_path) then return false end
  local source = host.readSource(path)
  return source ~= nil and source:match("^%-%-%-@meta (%S+)") ~= name
end

local function search_own_lua(name)
  if type(package.path) ~= "string" then return end
  for _, path in ipairs(searchers.lua_candidates(name)) do
    if host.isReadable(path) and is_module(name, path) then return searchers.lua_loader(name, path) end
  end
end

-- A library that cannot be loaded may have nothing to do with Lua, as with OpenSSL's crypto.so.
local function search_leniently(searcher, name)
  local ok, loader, data = pcall(searcher, name)
  if ok then return loader, data end
  host.warn(("require: using the built-in '%s': %s"):format(name, (tostring(loader):gsub("%s+", " "))))
end

--- Asks the searchers that come after `first`.
local function search_own(name, first)
  local passed = false
  for _, searcher in ipairs(package.searchers) do
    local loader, data
    if searcher == searchers.search_lua then
      loader, data = search_own_lua(name)
    elseif passed then
      loader, data = search_leniently(searcher, name)
    end
    if type(loader) == "function" then return loader, data end
    passed = passed or searcher == first
  end
end

local function in_place_of_built_in(name, loader)
  return function(...)
    local task, load = current_task(), {}
    local loads = replacing[task] or {}
    replacing[task], loads[name] = loads, load
    local ok, module = pcall(loader, ...)
    loads[name] = nil
    if not ok then error(module, 0) end
    -- It may have added to the built-in module, and returned nothing.
    if module == nil and package.loaded[name] == nil then return load.wrapped end
    return module
  end
end

local function search_built_in(name)
  local chunk = runtime.load_embedded("modules/" .. name)
  if not chunk then return end
  if not RESERVED[name] then
    local loader, data = search_own(name, search_built_in)
    if loader then return in_place_of_built_in(name, loader), data end
  end
  return function()
    -- A script that has cleared the entry in package.loaded wants a fresh copy.
    if required[name] then instances[name] = nil end
    required[name] = true
    return import(name, chunk)
  end,
    ORIGIN
end

table.insert(package.searchers, 2, search_built_in)

local built_ins = {}

--- Gives the built-in module if this task is loading the script's own of that name, which thus wraps it.
---@param name string
---@return any module
---@return string? origin
function built_ins.wrapped(name)
  local loads = replacing[current_task()]
  local load = loads and loads[name]
  if not load then return nil end
  load.wrapped = import(name)
  return load.wrapped, ORIGIN
end

return built_ins
