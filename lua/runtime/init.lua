-- The first code in a new state: builds the `runtime` table that every embedded file receives as `...`.
local bind, settings = ...

-- Hooks make many short-lived tables next to the long-lived ones of the subscribers.
collectgarbage "generational"

local function shallow_copy(source)
  local copy = {}
  for key, value in pairs(source) do
    copy[key] = value
  end
  return copy
end

-- Embedded files see the standard library as it is now, whatever a script later does to its globals.
-- They reach the script's globals through `_G`.
local env = shallow_copy(_G)
for _, name in ipairs { "coroutine", "debug", "math", "string", "table", "utf8" } do
  env[name] = shallow_copy(_G[name])
end
local _ENV = env -- luacheck: ignore 211

---@class Runtime
local runtime = {
  unsafe = settings.unsafe,
  --- Whether this is the system's Lua, which can load C modules.
  native = settings.native,
  timeout_ms = settings.timeout_ms,
  --- The limit for loading and `startup`.
  start_timeout_ms = settings.start_timeout_ms,
  script_path = settings.script_path,
  --- The chunk names of embedded libraries that hold no resources, so that the guard may stop them anywhere.
  ---@type table<string, boolean>
  libraries = {},
  --- The globals of those libraries.
  library_globals = shallow_copy(env),
  --- `bind(module, function, name_in_errors?, is_method?)` gives a function of a module's host half.
  ---@type fun(module: string, name: string, label?: string, is_method?: boolean): function
  bind = bind,
  --- The metatable of `json.array`.
  array_mark = { __name = "json.array" },
  --- The calls that the host makes, by name.
  ---@type table<string, function>
  entries = {},
}

local embedded = bind("runtime", "embedded")

--- Compiles a file of lua/, or gives nil if there is none.
---@param path string without ".lua"
---@return function?
function runtime.load_embedded(path)
  local source, is_library = embedded(path)
  if not source then return nil end
  local chunk_name = "=[tinysse] " .. path
  runtime.libraries[chunk_name] = is_library
  return assert(load(source, chunk_name, "t", is_library and runtime.library_globals or env))
end

--- Makes a module callable, as `json(value)` is.
---@generic T: table
---@param module T
---@param call function gets the module first
---@return T
function runtime.callable(module, call)
  return setmetatable(module, { __call = call })
end

for _, name in ipairs {
  "errors",
  "guard",
  "tasks",
  "coroutines",
  "lazy",
  "requests",
  "views",
  "pubs",
  "purity",
  "messages",
  "hooks",
  "fanout",
  "storable",
} do
  runtime[name] = runtime.load_embedded("runtime/" .. name)(runtime)
end
runtime.load_embedded("stdlib/base")(runtime)

-- The slots are those of src/script/vm/convert.ts.
local registry, begin, tasks = debug.getregistry(), runtime.guard.begin, runtime.tasks
-- Puts an entry, or what starts a task, in a slot of its own.
registry[-1] = function(name, slot)
  local entry = runtime.entries[name]
  registry[slot] = not entry and tasks.starter(tasks.bodies[name])
    or function(now, ...)
      begin(now)
      return entry(...)
    end
end
registry[-2] = runtime.array_mark
registry[-3] = {
  __close = function(raiser)
    runtime.errors.raise(raiser[1])
  end,
}
registry[-5] = runtime.lazy.realize
function runtime.entries.new_runner()
  registry[-6] = tasks.new_runner()
end
registry[-7] = tasks.settle
