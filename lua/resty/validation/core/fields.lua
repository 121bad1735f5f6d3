-- What a group's run gives back: fields, the set of them, and the data selected from that set.
local Field = {}
Field.__index = Field

local function settle(field, is_valid, problem)
  field.valid, field.invalid, field.error = is_valid, not is_valid, problem
  field.validated, field.unvalidated = true, false
end

---@param value any
function Field:accept(value)
  settle(self, true, nil)
  self.value = value
end

---@param problem any
function Field:reject(problem)
  settle(self, false, problem)
end

--- Picks the argument that stands for the field's state.
---@generic T
---@param invalid T
---@param valid T
---@param unvalidated T
---@return T
function Field:state(invalid, valid, unvalidated)
  if self.unvalidated then return unvalidated end
  if self.valid then return valid end
  return invalid
end

function Field:__tostring()
  return tostring(self.value)
end

--- Makes a field that has not been validated.
---@param name any
---@param input any
---@return table
local function new(name, input)
  local field = { valid = true, invalid = false, validated = false, unvalidated = true }
  field.name, field.input, field.value = name, input, input
  return setmetatable(field, Field)
end

local Data = {}

function Data:__call(...)
  local names = table.pack(...)
  if names.n == 0 then return self end
  local data = {}
  for position = 1, names.n do
    local name = names[position]
    if self[name] ~= nil then data[name] = self[name] end
  end
  return setmetatable(data, Data)
end

local function is_selected(field, selector)
  if selector == "valid" then return field.valid and field.validated end
  if selector == "invalid" or selector == "validated" or selector == "unvalidated" then return field[selector] end
  return selector == "all"
end

local Fields = {}

function Fields.__index()
  return new()
end

function Fields:__call(...)
  local data = {}
  for _, selector in pairs(select("#", ...) == 0 and { "valid" } or { ... }) do
    for name, field in pairs(self) do
      if is_selected(field, selector) then data[name] = field.value end
    end
  end
  return setmetatable(data, Data)
end

--- Makes a fields object without entries.
---@return table
local function new_set()
  return setmetatable({}, Fields)
end

return { new = new, new_set = new_set }
