-- Tells from a function's bytecode whether it can change or keep its arguments. Most `message` hooks only compare
-- fields, and those can all be shown one `pub` instead of a copy each.
local purity = {}

-- Lua 5.4's opcodes that store a value or hand one to other code: SETUPVAL, SETTABUP, SETTABLE, SETI, SETFIELD, TBC,
-- CALL, TAILCALL, TFORCALL, SETLIST and CLOSURE.
local ESCAPES = {}
for _, opcode in ipairs { 10, 15, 16, 17, 18, 55, 68, 69, 76, 78, 79 } do
  ESCAPES[opcode] = true
end

local SIGNATURE, HEADER_BYTES = "\27Lua\x54\0", 32

local function read_size(dump, at)
  local size, byte = 0, 0
  while byte < 0x80 do
    byte, at = dump:byte(at), at + 1
    size = size << 7 | byte & 0x7f
  end
  return size, at
end

---@param fn function
---@return boolean
function purity.only_reads(fn)
  local ok, dump = pcall(string.dump, fn, true)
  if not ok or dump:sub(1, #SIGNATURE) ~= SIGNATURE then return false end

  -- Before the code: the stripped source name, the first and last line, and three bytes about the stack.
  local at = HEADER_BYTES + 1
  for _ = 1, 3 do
    at = select(2, read_size(dump, at))
  end
  local count, first = read_size(dump, at + 3)
  for index = 0, count - 1 do
    if ESCAPES[string.unpack("=I4", dump, first + 4 * index) & 0x7f] then return false end
  end
  return true
end

return purity
