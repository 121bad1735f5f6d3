-- The `os` library on the real machine, apart from time.
local runtime, stdlib = ...
local arguments, host = stdlib.arguments, stdlib.host("os")
local getenv = runtime.bind("package", "getenv", "os.getenv")

function os.getenv(name)
  return (getenv(arguments.string("getenv", 1, name)))
end

function os.remove(path)
  path = arguments.string("remove", 1, path)
  return stdlib.naming(path, host.remove(path))
end

function os.rename(from, to)
  return host.rename(arguments.string("rename", 1, from), arguments.string("rename", 2, to))
end

function os.tmpname()
  return host.tmpname()
end

function os.execute(command)
  if command == nil then return true end
  return host.execute(arguments.string("execute", 1, command))
end

if not runtime.native then
  local set_locale = os.setlocale
  -- The embedded engine has only the C locale, but would claim to have any.
  function os.setlocale(locale, category)
    local current = set_locale(nil, category)
    if locale == nil or locale == "" or locale == "C" or locale == "POSIX" then return current end
    return nil
  end
end

function os.exit(code)
  if type(code) == "boolean" then code = code and 0 or 1 end
  host.exit(arguments.integer("exit", 1, code, 0))
end
