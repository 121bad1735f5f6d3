-- Validators for Lua values, compatible with the lua-valid library.
-- A validator gives `true, value, nil, nil`, or `false, error name, offending value, path`.
local valid = {}

-- Constructors that stand for themselves without options when used uncalled, and those that cannot.
local defaults, needs_arguments = {}, {}

local OPTION_TYPES = { min = "number", max = "number", minlen = "number", maxlen = "number", table = "table" }

-- These checks run inside a constructor, so level 3 is the line that called it.

local function options(name, opts, ...)
  if not opts then return {} end
  if type(opts) ~= "table" then error(("valid.%s: the options must be a table, got %s"):format(name, type(opts)), 3) end
  for _, key in ipairs { ... } do
    if opts[key] and type(opts[key]) ~= OPTION_TYPES[key] then
      error(("valid.%s: %s must be a %s, got %s"):format(name, key, OPTION_TYPES[key], type(opts[key])), 3)
    end
  end
  return opts
end

local function uncalled(definition)
  return ("valid.%s needs arguments: call it to get a definition"):format(needs_arguments[definition])
end

local function expect_definitions(name, definitions)
  if type(definitions) ~= "table" then
    error(("valid.%s: the definitions must be a table, got %s"):format(name, type(definitions)), 3)
  end
  for _, definition in pairs(definitions) do
    if needs_arguments[definition] then error(uncalled(definition), 3) end
  end
end

-- Fills in what a hook or a user's function left out of its result.
local function complete(value, ok, name, offender, path)
  if name ~= nil then return ok, name, offender, path end
  if ok then return ok, value, nil, path end
  if offender == nil then offender = value end
  return ok, "func", offender, path
end

local function finish(hook, value)
  if hook then return complete(value, hook(value)) end
  return true, value, nil, nil
end

local function check(definition, value)
  if type(definition) == "function" then
    if needs_arguments[definition] then error(uncalled(definition), 0) end
    return complete(value, (defaults[definition] or definition)(value))
  end
  if value == definition then return true, value, nil, nil end
  return false, "literal", value, nil
end

-- `arrayof` and `mapof` also take a callable object as a definition.
local function as_function(definition)
  local meta = getmetatable(definition)
  if type(meta) ~= "table" or not meta.__call then return definition end
  return function(value)
    return definition(value)
  end
end

local function has_keys(input)
  local iterate, state, start = pairs(input)
  return iterate(state, start) ~= nil
end

---@param expected any
---@param opts? { icase?: boolean, func?: function }
---@return function validator
function valid.literal(expected, opts)
  opts = options("literal", opts)
  local folded, hook = opts.icase and type(expected) == "string" and expected:lower(), opts.func
  return function(input)
    if input == expected or (folded and type(input) == "string" and input:lower() == folded) then
      return finish(hook, input)
    end
    return false, "literal", input, nil
  end
end

---@param opts? { min?: number, max?: number, func?: function }
---@return function validator
function valid.number(opts)
  opts = options("number", opts, "min", "max")
  local min, max, hook = opts.min, opts.max, opts.func
  return function(input)
    if type(input) ~= "number" then return false, "number", input, nil end
    local is_nan = input ~= input
    if min and (is_nan or input < min) then return false, "min", input, nil end
    if max and (is_nan or input > max) then return false, "max", input, nil end
    return finish(hook, input)
  end
end

---@param opts? { minlen?: integer, maxlen?: integer, pattern?: string, func?: function }
---@return function validator
function valid.string(opts)
  opts = options("string", opts, "minlen", "maxlen")
  local minlen, maxlen, pattern, hook = opts.minlen, opts.maxlen, opts.pattern, opts.func
  return function(input)
    if type(input) ~= "string" then return false, "string", input, nil end
    if minlen and #input < minlen then return false, "minlen", input, nil end
    if maxlen and #input > maxlen then return false, "maxlen", input, nil end
    if pattern and not input:find(pattern) then return false, "pattern", input, nil end
    return finish(hook, input)
  end
end

---@return function validator
function valid.func()
  return function(input)
    if type(input) == "function" then return true, input, nil, nil end
    return false, "func", input, nil
  end
end

---@return function validator
function valid.boolean()
  return valid.anyof { true, false }
end

local function table_validator(opts, is_array, is_map)
  local empty, required, fields, hook = opts.empty, opts.required, opts.table or {}, opts.func
  local needs_items = not empty and is_array
  local needs_keys = not empty and (is_map or (not is_array and empty == false))
  local listed = type(required) == "table" and required or {}
  return function(input)
    if type(input) ~= "table" then return false, "table", input, nil end
    if (needs_items and #input == 0) or (needs_keys and not has_keys(input)) then return false, "empty", input, nil end
    for _, key in ipairs(listed) do
      if input[key] == nil then return false, "required", key, { key } end
    end
    for key, definition in pairs(fields) do
      local value = input[key]
      if value ~= nil then
        local ok, name, offender, path = check(definition, value)
        if not ok then return false, name, offender, { key, path } end
      elseif required == "all" then
        return false, "required", key, { key }
      end
    end
    return finish(hook, input)
  end
end

---@alias valid.TableOptions { empty?: boolean, required?: any[]|"all", table?: table, func?: function }

---@param opts? valid.TableOptions|{ array?: boolean, map?: boolean }
---@return function validator
function valid.table(opts)
  opts = options("table", opts, "table")
  expect_definitions("table", opts.table or {})
  return table_validator(opts, opts.array, opts.map)
end

---@param opts? valid.TableOptions
---@return function validator
function valid.array(opts)
  opts = options("array", opts, "table")
  expect_definitions("array", opts.table or {})
  return table_validator(opts, true, false)
end

---@param opts? valid.TableOptions
---@return function validator
function valid.map(opts)
  opts = options("map", opts, "table")
  expect_definitions("map", opts.table or {})
  return table_validator(opts, false, true)
end

---@param definition any what each element must be
---@param opts? { minlen?: integer, maxlen?: integer, empty?: boolean, unique?: boolean, func?: function }
---@return function validator
function valid.arrayof(definition, opts)
  opts = options("arrayof", opts, "minlen", "maxlen")
  expect_definitions("arrayof", { definition })
  definition = as_function(definition)
  local minlen, maxlen, unique, hook = not opts.empty and opts.minlen, opts.maxlen, opts.unique, opts.func
  local needs_items = minlen ~= 0 and (opts.empty == false or (minlen and minlen > 0))
  return function(input)
    if type(input) ~= "table" then return false, "table", input, nil end
    if needs_items and #input == 0 then return false, "empty", input, nil end
    if minlen and #input < minlen then return false, "minlen", input, nil end
    if maxlen and #input > maxlen then return false, "maxlen", input, nil end
    local seen_at = unique and {}
    for index, element in ipairs(input) do
      local ok, name, offender, path = check(definition, element)
      if not ok then return false, name, offender, { index, path } end
      -- NaN cannot be a key, and repeats nothing.
      if seen_at and rawequal(element, element) then
        if seen_at[element] then return false, "unique", element, { seen_at[element], index } end
        seen_at[element] = index
      end
    end
    return finish(hook, input)
  end
end

local function check_slot(definition, hook, value)
  if definition then
    local ok, name, offender, path = check(definition, value)
    if not ok then return false, name, offender, path end
  end
  return finish(hook, value)
end

---@param definitions [any, any] what each key and each value must be; nil or false accepts anything
---@param opts? { empty?: boolean, func?: [function?, function?] }
---@return function validator
function valid.mapof(definitions, opts)
  definitions, opts = definitions or {}, options("mapof", opts)
  expect_definitions("mapof", definitions)
  local key_definition, value_definition = as_function(definitions[1]), as_function(definitions[2])
  local empty, hooks = opts.empty, type(opts.func) == "table" and opts.func or {}
  return function(input)
    if type(input) ~= "table" then return false, "table", input, nil end
    if not empty and not has_keys(input) then return false, "empty", input, nil end
    for key, value in pairs(input) do
      local ok, name, offender, path = check_slot(key_definition, hooks[1], key)
      if not ok then return false, name, offender, { key, path } end
      ok, name, offender, path = check_slot(value_definition, hooks[2], value)
      if not ok then return false, name, offender, { key, value, path } end
    end
    return true, input, nil, nil
  end
end

---@param definitions any[] of which one must pass
---@return function validator
function valid.anyof(definitions)
  expect_definitions("anyof", definitions)
  return function(input)
    local reasons = {}
    for _, definition in ipairs(definitions) do
      local ok, name, offender, path = check(definition, input)
      if ok then return true, input, nil, nil end
      reasons[#reasons + 1] = { name, offender, path }
    end
    return false, "any", input, reasons
  end
end

---@param definitions any[] which must all pass
---@return function validator
function valid.allof(definitions)
  expect_definitions("allof", definitions)
  return function(input)
    local reasons = {}
    for _, definition in ipairs(definitions) do
      local ok, name, offender, path = check(definition, input)
      if not ok then reasons[#reasons + 1] = { name, offender, path } end
    end
    if reasons[1] then return false, "all", input, reasons end
    return true, input, nil, nil
  end
end

for _, name in ipairs { "literal", "arrayof", "mapof", "anyof", "allof" } do
  needs_arguments[valid[name]] = name
end
for _, name in ipairs { "string", "number", "boolean", "func", "table", "array", "map" } do
  defaults[valid[name]] = valid[name]()
end

return valid
