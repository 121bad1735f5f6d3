-- The `io` library, on the real machine.
local runtime, stdlib = ...
local raise, arguments, files, host = runtime.errors.raise, stdlib.arguments, stdlib.files, stdlib.host("io")

local TOO_MANY_OPEN_FILES = 24

local defaults = { input = files.stdin, output = files.stdout }

-- Handles are small, so the collector may not have come round to those that a script has dropped.
local function open_with(opener, ...)
  local fd, reason, errno = opener(...)
  if errno == TOO_MANY_OPEN_FILES then
    collectgarbage()
    fd, reason, errno = opener(...)
  end
  return files.wrap(fd, reason, errno)
end

local function open_or_raise(path, mode)
  local file, reason = open_with(host.open, path, mode)
  return file or raise(("cannot open file '%s' (%s)"):format(path, reason))
end

local function default(kind)
  if files.type(defaults[kind]) ~= "file" then raise(("default %s file is closed"):format(kind)) end
  return defaults[kind]
end

local function choose_default(kind, mode, file)
  if type(file) == "string" or type(file) == "number" then
    defaults[kind] = open_or_raise(tostring(file), mode)
  elseif file ~= nil then
    files.descriptor(kind, file)
    defaults[kind] = file
  end
  return defaults[kind]
end

function io.open(path, mode)
  path = arguments.string("open", 1, path)
  mode = arguments.string("open", 2, mode, "r"):match("^([rwa]%+?)b*$") or arguments.refuse("open", 2, "invalid mode")
  return stdlib.naming(path, open_with(host.open, path, mode))
end

function io.popen(command, mode)
  command, mode = arguments.string("popen", 1, command), arguments.string("popen", 2, mode, "r")
  if mode ~= "r" and mode ~= "w" then arguments.refuse("popen", 2, "invalid mode") end
  host.flushAll()
  return stdlib.naming(command, open_with(host.popen, command, mode))
end

function io.tmpfile()
  return open_with(host.tmpfile)
end

function io.input(file)
  return choose_default("input", "r", file)
end

function io.output(file)
  return choose_default("output", "w", file)
end

function io.lines(path, ...)
  if path == nil then
    files.descriptor("lines", defaults.input)
    return files.lines(defaults.input, false, ...)
  end
  local file = open_or_raise(arguments.string("lines", 1, path), "r")
  return files.lines(file, true, ...), nil, nil, file
end

function io.read(...)
  return files.read(default("input"), ...)
end

function io.write(...)
  return files.write(default("output"), ...)
end

function io.flush()
  return files.flush(default("output"))
end

function io.close(...)
  if select("#", ...) == 0 then return files.close(defaults.output) end
  return files.close(...)
end

function io.type(...)
  if select("#", ...) == 0 then arguments.refuse("type", 1, "value expected") end
  return files.type(...)
end
