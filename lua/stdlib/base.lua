-- The parts of the standard library that need the host, or that a script gets only with --unsafe-script.
local runtime = ...
local write = runtime.bind("runtime", "print")

--- What the files of this folder share. Each gets it after `runtime`.
local stdlib = {}

--- The functions of a module's host half, which is loaded when the first of them is used.
---@param module string
---@return table<string, function>
function stdlib.host(module)
  return setmetatable({}, {
    __index = function(functions, name)
      functions[name] = runtime.bind(module, name)
      return functions[name]
    end,
  })
end

--- Puts a file's name in front of the reason in `nil, reason, errno`. A success passes through.
---@param name string
---@return any ...
function stdlib.naming(name, ...)
  local result, reason, errno = ...
  if result == nil then return nil, name .. ": " .. reason, errno end
  return ...
end

for _, name in ipairs { "arguments", "files", "io", "os", "time", "chunks", "searchers", "built_ins", "require" } do
  stdlib[name] = runtime.load_embedded("stdlib/" .. name)(runtime, stdlib)
end

function _G.print(...)
  local texts = table.pack(...)
  for index = 1, texts.n do
    texts[index] = tostring(texts[index])
  end
  write(table.concat(texts, "\t"))
end

local warns = false

function _G.warn(...)
  local texts = {}
  for position = 1, math.max(1, select("#", ...)) do
    texts[position] = stdlib.arguments.string("warn", position, (select(position, ...)))
  end
  local text = table.concat(texts)
  if #texts == 1 and text:sub(1, 1) == "@" then
    if text == "@on" or text == "@off" then warns = text == "@on" end
    -- The engine itself warns of errors in finalizers.
    warn(text)
  elseif warns then
    stdlib.files.write(stdlib.files.stderr, "Lua warning: ", text, "\n")
  end
end

if not runtime.native then runtime.load_embedded("stdlib/parity")(runtime, stdlib) end

if not runtime.unsafe then
  _G.debug = { traceback = debug.traceback }
  package.loaded.debug = _G.debug
end
