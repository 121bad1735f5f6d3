-- Looks for SQL at each place where a literal could end: after a quote, or after a leading number.
-- Time stays linear because each pattern is anchored, and each look ahead is bounded or stops at a quote.
local find, match, sub = string.find, string.match, string.sub

local MAX_OPERANDS = 8

local STATEMENTS = {}
for verb in
  string.gmatch(
    [[alter analyze attach backup begin call commit copy create dbcc deallocate declare delete desc describe detach drop
    exec execute explain flush grant insert kill load lock merge optimize pragma prepare print reindex rename replace
    restore revoke rollback savepoint select set show shutdown truncate unlock update use vacuum waitfor]],
    "%a+"
  )
do
  STATEMENTS[verb] = true
end

-- Each ends in a position capture.
local LEADING_NUMBERS = { "^[ (+-]*0x%x+()", "^[ (+-]*%.?%d[%d.]*e[+-]?%d+()", "^[ (+-]*%.?%d[%d.]*()" }
local CONNECTIVES = { "^x?or%f[^%w_]()", "^and%f[^%w_]()", "^||()", "^&&()" }
local OPERANDS = { "^'[^']*'()", '^"[^"]*"()', "^`[^`]*`()", "^[%w_.@$\x80-\xFF]+()" }
local COMMENTS = { "^%-%-()", "^#()", "^/%*()" }
local UNIONS = { "^union[ (]+select%f[%A]()", "^union all[ (]+select%f[%A]()", "^union distinct[ (]+select%f[%A]()" }
-- Words count only before something that prose would not put there.
local COMPARISONS = { "^[=<>]()", "^!=()", "^in ?%(()" }
local COMPARING_WORDS = { "^[ir]?like ?()", "^regexp ?()", "^glob ?()", "^between ?()", "^is not ?()", "^is ?()" }
local SQL_OPERANDS = { "^['\"(@]()", "^%-?%d()", "^null%f[%A]()", "^[%w_.]+%(()", "^[%w_.]+ ?%-%-()", "^[%w_.]+ ?#()" }
-- These begin a sentence as easily as a statement.
local WORDY_STATEMENTS = { "^if ?%(()", "^if [%w_@]+ ?[=<>(]()", "^with [%w_]+ as ?%(()", "^start transaction()" }

local function after_any(patterns, text, at)
  for _, pattern in ipairs(patterns) do
    local after = match(text, pattern, at)
    if after then return after end
  end
end

local function skip(text, at, class)
  return match(text, "^" .. class .. "*()", at)
end

local function skip_not(text, at)
  return match(text, "^not%f[^%w_] ?()", at) or at
end

local function is_comparison(text, at)
  local operand = after_any(COMPARING_WORDS, text, at)
  return after_any(COMPARISONS, text, at) or operand and after_any(SQL_OPERANDS, text, operand)
end

local function is_condition(text, at)
  for _ = 1, MAX_OPERANDS do
    at = skip(text, skip_not(text, skip(text, at, "[ (]")), "[ (!~+-]")
    if find(text, "^%(select%f[%A]", at - 1) then return true end
    at = after_any(OPERANDS, text, at)
    if not at then return false end
    -- A function call needs no comparison to do harm, as in sleep(5). "item(s)" is prose.
    if find(text, "^%(", at) and not find(text, "^%(s%)", at) then return true end
    at = skip(text, at, "[ )]")
    if is_comparison(text, skip_not(text, at)) or find(text, "^%-%- ?%-?$", at) then return true end
    at = match(text, "^[-+*/%%|&^]+()", at) or after_any(CONNECTIVES, text, at)
    if not at then return false end
  end
  return false
end

local function continues_as_sql(text, at)
  at = skip(text, at, "[ )]")
  local condition = after_any(CONNECTIVES, text, at)
  if condition then return is_condition(text, condition) end
  local statement = match(text, "^;[ ;(]*()", at)
  if not statement then return after_any(UNIONS, text, at) end
  return STATEMENTS[match(text, "^%a+", statement)] or after_any(WORDY_STATEMENTS, text, statement)
end

local function breaks_out(source)
  local text = string.gsub(source, "[%s\0]+", " ")
  local after_number = after_any(LEADING_NUMBERS, text, 1)
  if after_number and continues_as_sql(text, after_number) then return true end
  for at in string.gmatch(text, "['\"`]()") do
    if after_any(COMMENTS, text, skip(text, at, "[ );]")) or continues_as_sql(text, at) then return true end
  end
  return false
end

local function without_comments(text)
  local parts, at = {}, 1
  while true do
    local open = find(text, "/*", at, true)
    local close = open and find(text, "*/", open + 2, true)
    if not close then return table.concat(parts) .. sub(text, at) end
    -- MySQL runs what stands in /*! ... */.
    local code = match(sub(text, open + 2, close - 1), "^!%d*(.*)") or ""
    parts[#parts + 1] = sub(text, at, open - 1) .. " " .. code .. " "
    at = close + 2
  end
end

---@param text string in lower case
---@return boolean
return function(text)
  -- Both, because what looks like a comment may itself hold the closing quote.
  return breaks_out(text) or find(text, "/*", 1, true) ~= nil and breaks_out(without_comments(text))
end
