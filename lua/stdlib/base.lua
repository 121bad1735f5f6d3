-- The parts of the standard library that need the host, or that a script gets only with --unsafe-script.
local runtime = ...
local write = runtime.bind("runtime", "print")

function _G.print(...)
  local texts = table.pack(...)
  for index = 1, texts.n do
    texts[index] = tostring(texts[index])
  end
  write(table.concat(texts, "\t") .. "\n")
end

table.insert(package.searchers, 2, function(name)
  local chunk = runtime.load_embedded("modules/" .. name)
  return chunk and function()
    return chunk(runtime)
  end
end)

if not runtime.unsafe then
  _G.debug = { traceback = debug.traceback }
  package.loaded.debug = _G.debug
end
