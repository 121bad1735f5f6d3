-- Time for the embedded engine, whose own clock stands still and whose dates know neither TZ nor distant years.
local runtime, stdlib = ...
if runtime.native then return end

local raise, arguments, host = runtime.errors.raise, stdlib.arguments, stdlib.host("os")
local engine_date, engine_time = os.date, os.time

local INT_MAX = 0x7fffffff
local CONVERSIONS = { [""] = "[aAbBcCdDeFgGhHIjmMnprRStTuUVwWxXyYzZ%%]", E = "[cCxXyY]", O = "[deHImMSuUVwWy]" }

local function fill(date, sec, min, hour, day, month, year, wday, yday, isdst)
  date.year, date.month, date.day, date.hour, date.min, date.sec = year + 1900, month + 1, day, hour, min, sec
  date.wday, date.yday = wday + 1, yday + 1
  if isdst >= 0 then date.isdst = isdst > 0 end
  return date
end

local function representable(what, ...)
  if not ... then raise(what .. " result cannot be represented in this installation") end
  return ...
end

local function check_format(format)
  for start, modifier, letter in format:gmatch("%%()([EO]?)(.?)") do
    if not letter:find(CONVERSIONS[modifier]) then
      arguments.refuse("date", 1, ("invalid conversion specifier '%%%s'"):format(format:sub(start)))
    end
  end
  return format
end

-- C counts the field from `base`.
local function field(date, name, base, default)
  local value = date[name]
  if value == nil then return default or raise(("field '%s' missing in date table"):format(name)) end
  value = math.tointeger(tonumber(value)) or raise(("field '%s' is not an integer"):format(name))
  if value > INT_MAX + base or value < base - INT_MAX - 1 then raise(("field '%s' is out-of-bound"):format(name)) end
  return value - base
end

function os.clock()
  return host.clock()
end

function os.date(format, time)
  format, time = arguments.string("date", 1, format, "%c"), arguments.integer("date", 2, time, engine_time())
  local bang, rest = format:match("^(!?)(.*)")
  check_format(rest)
  if not host.hasCalendar() then return engine_date(format, time) end
  if rest == "*t" then return fill({}, representable("date", host.splitTime(time, bang == "!"))) end
  return representable("date", host.formatTime(time, bang == "!", rest))
end

local function normalize(date, time, ...)
  fill(date, ...)
  return time
end

function os.time(date)
  if date == nil then return engine_time() end
  if type(date) ~= "table" then arguments.wrong_type("time", 1, date, "table") end
  local year, month, day = field(date, "year", 1900), field(date, "month", 1), field(date, "day", 0)
  local hour, min, sec = field(date, "hour", 0, 12), field(date, "min", 0, 0), field(date, "sec", 0, 0)
  if not host.hasCalendar() then return engine_time(date) end
  local isdst = date.isdst == nil and -1 or date.isdst and 1 or 0
  return normalize(date, representable("time", host.joinTime(sec, min, hour, day, month, year, 0, 0, isdst)))
end
