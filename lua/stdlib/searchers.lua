-- Where `require` looks for files: package.path, beside the script, and package.cpath.
local runtime, stdlib = ...
local raise, arguments, host = runtime.errors.raise, stdlib.arguments, stdlib.host("package")

local SEPARATOR = package.config:sub(1, 1)
local C_ADVICE = runtime.unsafe
    and "C modules need Lua 5.4's shared library: install it (Debian: liblua5.4-0), or set TINYSSE_LIBLUA to its path"
  or "C modules load only if you pass --unsafe-script"

local function path_from_environment(variable, default)
  local path = host.getenv(variable .. "_5_4") or host.getenv(variable)
  if not path then return default end
  local before, after = path:match("^(.-);;(.*)")
  if not before then return path end
  return (before == "" and "" or before .. ";") .. default .. (after == "" and "" or ";" .. after)
end

local function replace(text, old, new)
  if old == "" then return text end
  return (text:gsub(old:gsub("%p", "%%%0"), (new:gsub("%%", "%%%%"))))
end

local function candidates(name, path)
  local list = {}
  for candidate in (replace(path, "?", name) .. ";"):gmatch("(.-);") do
    list[#list + 1] = candidate
  end
  return list
end

local function first_readable(list)
  for _, candidate in ipairs(list) do
    if host.isReadable(candidate) then return candidate end
  end
  return nil, "no file '" .. table.concat(list, "'\n\tno file '") .. "'"
end

local function candidates_on(field, name)
  local path = package[field]
  if type(path) ~= "string" then raise(("'package.%s' must be a string"):format(field)) end
  return candidates(replace(name, ".", SEPARATOR), path)
end

local function cannot_load(name, path, problem)
  error(("error loading module '%s' from file '%s':\n\t%s"):format(name, path, problem), 0)
end

local function lua_candidates(name)
  local list = candidates_on("path", name)
  -- Apart from package.path, because a script may replace that, and a folder's name may hold ";" or "?".
  local stem = host.folderOf(runtime.script_path) .. replace(name, ".", SEPARATOR)
  local listed = ";" .. table.concat(list, ";") .. ";"
  for _, beside in ipairs { stem .. ".lua", stem .. SEPARATOR .. "init.lua" } do
    if not listed:find(";" .. beside .. ";", 1, true) then list[#list + 1] = beside end
  end
  return list
end

local function lua_loader(name, path)
  local chunk, problem = stdlib.chunks.load_file(path)
  return chunk or cannot_load(name, path, problem), path
end

local function search_lua(name)
  local path, tried = first_readable(lua_candidates(name))
  if not path then return tried end
  return lua_loader(name, path)
end

local function refuse_c(name, library)
  local path, tried = first_readable(candidates_on("cpath", library))
  return path and cannot_load(name, path, C_ADVICE) or tried
end

function package.searchpath(name, path, separator, replacement)
  name, path = arguments.string("searchpath", 1, name), arguments.string("searchpath", 2, path)
  separator = arguments.string("searchpath", 3, separator, ".")
  replacement = arguments.string("searchpath", 4, replacement, SEPARATOR)
  return first_readable(candidates(replace(name, separator, replacement), path))
end

local default_path, default_cpath = host.defaultPaths()
package.path = path_from_environment("LUA_PATH", default_path)
package.searchers[2] = search_lua

if not runtime.native then
  package.cpath = path_from_environment("LUA_CPATH", default_cpath)
  package.searchers[3] = function(name)
    return refuse_c(name, name)
  end
  -- One library may hold a whole family of modules.
  package.searchers[4] = function(name)
    local root = name:match("^(.-)%.")
    return root and refuse_c(name, root)
  end

  function package.loadlib(path)
    return nil, ("%s: %s"):format(arguments.string("loadlib", 1, path), C_ADVICE), "absent"
  end
end

return { search_lua = search_lua, lua_candidates = lua_candidates, lua_loader = lua_loader }
