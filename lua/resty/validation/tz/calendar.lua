-- The proleptic Gregorian calendar, in days since 1970-01-01.
local calendar = {}

--- The day on which a month begins. Months outside 1 to 12 carry into the year.
---@param year integer
---@param month integer
---@return integer
function calendar.month_start(year, month)
  -- Years that begin in March have the leap day last, and their months repeat 31, 30, 31, 30, 31.
  local months = year * 12 + month - 3
  local years = months // 12
  return years * 365 + years // 4 - years // 100 + years // 400 + (months % 12 * 153 + 2) // 5 - 719468
end

---@param year integer
---@param month integer
---@return integer
function calendar.month_length(year, month)
  return calendar.month_start(year, month + 1) - calendar.month_start(year, month)
end

---@param days integer
---@return integer year
---@return integer month
---@return integer day
---@return integer yday
---@return integer wday Sunday is 1
function calendar.date(days)
  -- 400 years have 4800 months and 146097 days, so this is at most one month off.
  local months = 1970 * 12 + days * 4800 // 146097
  if calendar.month_start(0, months + 1) > days then
    months = months - 1
  elseif calendar.month_start(0, months + 2) <= days then
    months = months + 1
  end
  local year, month = months // 12, months % 12 + 1
  local day, yday = days - calendar.month_start(year, month) + 1, days - calendar.month_start(year, 1) + 1
  return year, month, day, yday, (days + 4) % 7 + 1
end

return calendar
