-- `loadfile` and `dofile`. They are written in Lua so that a chunk can wait.
local _, stdlib = ...
local arguments, files, host = stdlib.arguments, stdlib.files, stdlib.host("package")

local IS_A_DIRECTORY = 21

local function read_source(path)
  if path then return host.readSource(path) end
  local source, reason = files.read(files.stdin, "a")
  return source and source:gsub("^\239\187\191", ""):gsub("^#[^\n]*", ""), reason
end

--- Compiles a file, or the standard input.
---@param path string?
---@param mode string?
---@param ... table the environment, if there is one
---@return function? chunk
---@return string? problem
local function load_file(path, mode, ...)
  local source, reason, errno = read_source(path)
  if source then return load(source, path and "@" .. path or "=stdin", mode, ...) end
  local action = errno and errno ~= IS_A_DIRECTORY and "open" or "read"
  return nil, ("cannot %s %s: %s"):format(action, path or "stdin", reason)
end

function _G.loadfile(path, mode, ...)
  if path ~= nil then path = arguments.string("loadfile", 1, path) end
  return load_file(path, arguments.string("loadfile", 2, mode, "bt"), ...)
end

function _G.dofile(path)
  if path ~= nil then path = arguments.string("dofile", 1, path) end
  local chunk, problem = load_file(path)
  if not chunk then error(problem, 0) end
  return chunk()
end

return { load_file = load_file }
