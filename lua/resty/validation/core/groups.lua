-- Groups validate a table field by field, then apply rules across fields. A group lists its rules at 1 to n.
local runtime, import = ...
local errors = runtime.errors
local new_field = import("resty.validation.core.fields").new
local new_fields = import("resty.validation.core.fields").new_set
local is_callable = import("resty.validation.core.values").is_callable

local Group = {}
Group.__index = Group

local function field_named(fields, name)
  if rawget(fields, name) == nil then fields[name] = new_field(name) end
  return fields[name]
end

local function judge(field, holds, problem)
  if holds then return field:accept(field.value) end
  field:reject(problem)
end

local function evaluate(a, operator, b)
  if operator == "==" then return a == b end
  if operator == "~=" then return a ~= b end
  if operator == "<" then return a < b end
  if operator == "<=" then return a <= b end
  if operator == ">" then return a > b end
  return a >= b
end

local function parse_comparison(text)
  for _, operator in ipairs { "[=~<>]=", "[<>]" } do
    local left, found, right = string.match(text, "^%s*(.-)%s*(" .. operator .. ")%s*(.-)%s*$")
    if found then return left, found, right end
  end
  errors.raise(string.format("group:compare: %q has no operator; use one of == ~= < <= > >=", text))
end

--- Adds a rule that compares two fields.
---@param comparison string such as "from < to"
function Group:compare(comparison)
  errors.expect("group:compare", "the comparison", comparison, "string")
  local left_name, operator, right_name = parse_comparison(comparison)
  self[#self + 1] = function(fields)
    local left, right = field_named(fields, left_name), field_named(fields, right_name)
    if left.invalid or right.invalid then return end
    local is_comparable, holds = pcall(evaluate, left.value, operator, right.value)
    judge(left, is_comparable and holds, "compare")
    judge(right, is_comparable and holds, "compare")
  end
end

local function add_requisites(group, rule_name, names, needed)
  errors.expect("group:" .. rule_name, "names", names, "table")
  if needed ~= nil then errors.expect("group:" .. rule_name, "the count", needed, "number") end
  group[#group + 1] = function(fields)
    local filled = 0
    for _, name in ipairs(names) do
      local value = field_named(fields, name).value
      if value ~= nil and value ~= "" then filled = filled + 1 end
    end
    for _, name in ipairs(names) do
      if fields[name].valid then judge(fields[name], filled >= (needed or #names), rule_name) end
    end
  end
end

--- Adds a rule that wants `count` of the fields filled in.
---@param names string[]
---@param count? integer all of them by default
function Group:requisites(names, count)
  add_requisites(self, "requisites", names, count)
end

--- Adds a rule that wants one of the fields filled in.
---@param names string[]
function Group:requisite(names)
  add_requisites(self, "requisite", names, 1)
end

--- Adds a rule of the script's own.
---@param rule fun(fields: table)
function Group:call(rule)
  if not is_callable(rule) then errors.expect("group:call", "the rule", rule, "function") end
  self[#self + 1] = rule
end

local function validate_field(name, validator, input)
  if not is_callable(validator) then
    errors.raise(string.format("group: the validator of %s must be callable, got %s", name, type(validator)))
  end
  local field = new_field(name, input)
  local ok, result = validator(input)
  if ok then
    field:accept(result)
  else
    field:reject(result)
  end
  return field
end

function Group:__call(input)
  errors.expect("group", "the input", input, "table")
  local fields = new_fields()
  for name, validator in pairs(self.validators) do
    fields[name] = validate_field(name, validator, input[name])
  end
  for name, value in pairs(input) do
    if rawget(fields, name) == nil then fields[name] = new_field(name, value) end
  end
  for _, rule in ipairs(self) do
    rule(fields)
  end

  local problems
  for name, field in pairs(fields) do
    if field.invalid then
      problems = problems or {}
      problems[name] = field.error or "unknown"
    end
  end
  return problems == nil, fields, problems
end

--- Makes a group.
---@param validators? table<any, function|table> a chain or another callable for each field
---@return table
local function new(validators)
  if validators ~= nil then errors.expect("validation.new", "the map of validators", validators, "table") end
  return setmetatable({ validators = validators or {} }, Group)
end

return { new = new, methods = Group }
