-- C99's strftime in the C locale. `os.date` would depend on the platform, and on the script keeping `os`.
local runtime, import = ...
local calendar = import "resty.validation.tz.calendar"
local format, sub = string.format, string.sub

local WEEKDAYS = { "Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday" }
-- stylua: ignore
local MONTHS = {
  "January", "February", "March", "April", "May", "June",
  "July", "August", "September", "October", "November", "December",
}

local SHORTHANDS = {
  c = "%a %b %e %H:%M:%S %Y",
  D = "%m/%d/%y",
  F = "%Y-%m-%d",
  h = "%b",
  r = "%I:%M:%S %p",
  R = "%H:%M",
  T = "%H:%M:%S",
  x = "%m/%d/%y",
  X = "%H:%M:%S",
}

-- The conversions that each modifier may precede. In the C locale it changes nothing.
local MODIFIABLE = { E = "[cCxXyY]", O = "[deHImMSuUVwWy]" }

local function two_digits(number)
  return format("%02d", number)
end

local function conversions_for(time)
  local timestamp, since_monday = math.floor(time:timestamp()), (time.wday + 5) % 7
  -- An ISO week belongs to the year of its Thursday.
  local week_year, _, _, thursday = calendar.date(timestamp // 86400 - since_monday + 3)
  return {
    a = sub(WEEKDAYS[time.wday], 1, 3),
    A = WEEKDAYS[time.wday],
    b = sub(MONTHS[time.month], 1, 3),
    B = MONTHS[time.month],
    C = two_digits(time.year // 100),
    d = two_digits(time.day),
    e = format("%2d", time.day),
    g = two_digits(week_year % 100),
    G = week_year,
    H = two_digits(time.hour),
    I = two_digits((time.hour + 11) % 12 + 1),
    j = format("%03d", time.yday),
    m = two_digits(time.month),
    M = two_digits(time.min),
    n = "\n",
    p = time.hour < 12 and "AM" or "PM",
    s = timestamp,
    S = two_digits(math.floor(time.sec)),
    t = "\t",
    u = since_monday + 1,
    U = two_digits((time.yday + 7 - time.wday) // 7),
    V = two_digits((thursday + 6) // 7),
    w = time.wday - 1,
    W = two_digits((time.yday + 6 - since_monday) // 7),
    y = two_digits(time.year % 100),
    Y = time.year,
    z = "+0000",
    Z = "GMT",
    ["%"] = "%",
  }
end

local function expand(template, conversions)
  local text = string.gsub(template, "%%([EO]?)(.?)", function(modifier, letter)
    local result = SHORTHANDS[letter] and expand(SHORTHANDS[letter], conversions) or conversions[letter]
    if result and (modifier == "" or string.find(letter, MODIFIABLE[modifier])) then return result end
    runtime.errors.raise(format("timetable:strftime: unknown conversion '%%%s%s'", modifier, letter))
  end)
  return text
end

---@param template string
---@param time table a normalised timetable
---@return string
return function(template, time)
  return expand(template, conversions_for(time))
end
