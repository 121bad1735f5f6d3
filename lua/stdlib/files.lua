-- File handles and their methods.
local runtime, stdlib = ...
local raise, arguments, host = runtime.errors.raise, stdlib.arguments, stdlib.host("io")
local engine_open, engine_type = io.open, io.type

local NULL_DEVICE = package.config:sub(1, 1) == "/" and "/dev/null" or "NUL"
local WHENCES = { set = true, cur = true, ["end"] = true }
local BUFFERINGS = { no = true, line = true, full = true }

local files = { stdin = io.stdin, stdout = io.stdout, stderr = io.stderr }
local methods = {}
local metatable = { __name = "FILE*", __index = methods }
local standard = { [files.stdin] = 0, [files.stdout] = 1, [files.stderr] = 2 }

--- The host's descriptor of each handle, or false once it is closed.
---@type table<userdata, integer|false>
local descriptors = setmetatable({}, { __mode = "k" })

local function descriptor(name, file)
  local fd = descriptors[file]
  if fd == nil then arguments.wrong_type(name, 1, file, "FILE*") end
  return fd or raise("attempt to use a closed file")
end
files.descriptor = descriptor

--- Makes a handle of what the host opened, or passes its failure on.
---@param fd integer?
---@return file*? file
---@return any ... the reason and errno
function files.wrap(fd, ...)
  if not fd then return nil, ... end
  -- Scripts expect a userdata, and a closed file of the engine's is the only one that Lua can make.
  local file = engine_open(NULL_DEVICE)
  if file then file:close() end
  file = debug.setmetatable(file or {}, metatable)
  descriptors[file] = fd
  return file
end

---@param value any
---@return "file"|"closed file"|nil
function files.type(value)
  local fd = descriptors[value]
  -- A C module may have made it.
  if fd == nil then return engine_type(value) end
  return fd and "file" or "closed file"
end

local function read_format(name, fd, position, format)
  if type(format) == "number" then
    local count = arguments.integer(name, position, format)
    if count < 0 then arguments.refuse(name, position, "the count is negative") end
    return host.read(fd, count)
  end
  local letter = arguments.string(name, position, format):match("^%*?([nlLa])")
  if not letter then arguments.refuse(name, position, "invalid format") end
  local text, reason, errno = host.read(fd, letter)
  return letter == "n" and tonumber(text) or letter ~= "n" and text or nil, reason, errno
end

-- `offset` is how many arguments came before the formats.
local function read(name, offset, fd, ...)
  local values = select("#", ...) == 0 and { "l", n = 1 } or table.pack(...)
  for index = 1, values.n do
    local value, reason, errno = read_format(name, fd, index + offset, values[index])
    if reason then return nil, reason, errno end
    values[index] = value
    if value == nil then return table.unpack(values, 1, index) end
  end
  return table.unpack(values, 1, values.n)
end

--- An iterator that reads the formats.
---@param file file*
---@param closes boolean whether to close the file at its end
---@return function
function files.lines(file, closes, ...)
  local formats = table.pack(...)
  local function deliver(first, ...)
    if first ~= nil then return first, ... end
    if ... then raise((...)) end
    if closes then files.close(file) end
  end
  return function()
    local fd = descriptors[file] or raise("file is already closed")
    return deliver(read("for iterator", 1, fd, table.unpack(formats, 1, formats.n)))
  end
end

---@param file file*
function files.read(file, ...)
  return read("read", 0, descriptor("read", file), ...)
end

---@param file file*
function files.write(file, ...)
  local fd, texts = descriptor("write", file), table.pack(...)
  for index = 1, texts.n do
    local value = texts[index]
    texts[index] = math.type(value) == "float" and ("%.14g"):format(value) or arguments.string("write", index, value)
  end
  local ok, reason, errno = host.write(fd, table.concat(texts))
  if ok then return file end
  return nil, reason, errno
end

---@param file file*
function files.flush(file)
  return host.flush(descriptor("flush", file))
end

---@param file file*
function files.close(file)
  local fd = descriptor("close", file)
  if standard[file] then return nil, "cannot close standard file" end
  descriptors[file] = false
  return host.close(fd)
end

methods.read, methods.write, methods.flush, methods.close = files.read, files.write, files.flush, files.close

function methods:lines(...)
  descriptor("lines", self)
  return files.lines(self, false, ...)
end

function methods:seek(whence, offset)
  local fd = descriptor("seek", self)
  return host.seek(fd, arguments.option("seek", 1, whence, WHENCES, "cur"), arguments.integer("seek", 2, offset, 0))
end

function methods:setvbuf(mode, size)
  local fd = descriptor("setvbuf", self)
  mode = arguments.option("setvbuf", 1, mode, BUFFERINGS)
  arguments.integer("setvbuf", 2, size, 0)
  return host.setvbuf(fd, mode)
end

function metatable:__tostring()
  return descriptors[self] and ("file (%p)"):format(self) or "file (closed)"
end

function metatable:__close()
  if descriptors[self] then files.close(self) end
end

function metatable:__gc()
  local fd = descriptors[self]
  if not fd or standard[self] then return end
  descriptors[self] = false
  host.abandon(fd)
end

for file, fd in pairs(standard) do
  descriptors[debug.setmetatable(file, metatable)] = fd
end

return files
