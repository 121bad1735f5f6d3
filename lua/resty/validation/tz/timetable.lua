-- A date and time without a zone, with the interface of luatz's timetables.
local runtime, import = ...
local errors, floor = runtime.errors, math.floor
local calendar = import "resty.validation.tz.calendar"
local strftime = import "resty.validation.tz.strftime"

local COMPONENTS = { "year", "month", "day", "hour", "min", "sec" }

local methods = {}
local Timetable = { __index = methods, __name = "timetable" }

local function is_timetable(value)
  return rawequal(getmetatable(value), Timetable)
end

local function check(time, method)
  errors.expect("timetable:" .. method, "self", time, "table")
  for _, name in ipairs(COMPONENTS) do
    local value = time[name]
    if type(value) ~= "number" or not math.tointeger(floor(value)) then
      errors.raise(string.format("timetable:%s: %s must be a finite number, got %s", method, name, value))
    end
  end
end

-- Epoch seconds of everything but `sec`, which is kept apart so that its fraction loses no precision.
local function minute_start(time)
  local months = time.year * 12 + time.month
  local month = floor(months)
  local days = calendar.month_start(0, month) + (months - month) * calendar.month_length(0, month) + time.day - 1
  local seconds = ((days * 24 + time.hour) * 60 + time.min) * 60
  return math.tointeger(seconds) or seconds
end

--- Epoch seconds, with the components read as UTC.
---@return number
function methods:timestamp()
  check(self, "timestamp")
  return minute_start(self) + self.sec
end

--- Carries out-of-range components in place, and sets `yday` and `wday`.
---@return table self
function methods:normalise()
  check(self, "normalise")
  local start = minute_start(self)
  local seconds = start % 60 + self.sec
  local minutes = floor(start // 60 + seconds // 60)
  self.hour, self.min, self.sec = minutes // 60 % 24, minutes % 60, seconds % 60
  self.year, self.month, self.day, self.yday, self.wday = calendar.date(minutes // 1440)
  return self
end
methods.normalize = methods.normalise

---@return table
function methods:clone()
  errors.expect("timetable:clone", "self", self, "table")
  local copy = {}
  for key, value in pairs(self) do
    copy[key] = value
  end
  return setmetatable(copy, Timetable)
end

---@return number ... year, month, day, hour, min, sec, yday and wday
function methods:unpack()
  errors.expect("timetable:unpack", "self", self, "table")
  return self.year, self.month, self.day, self.hour, self.min, self.sec, self.yday, self.wday
end

---@return string
function methods:rfc_3339()
  check(self, "rfc_3339")
  -- Cut rather than rounded, so 59.9999 stays in its minute. The nudge keeps 1.001, stored as 1.000999…, whole.
  local milliseconds = floor(self.sec * 1000 + 1e-7)
  local date = string.format("%04d-%02d-%02d", floor(self.year), floor(self.month), floor(self.day))
  return string.format("%sT%02d:%02d:%06.3f", date, floor(self.hour), floor(self.min), milliseconds / 1000)
end

---@param format string
---@return string
function methods:strftime(format)
  check(self, "strftime")
  errors.expect("timetable:strftime", "the format", format, "string")
  return strftime(format, methods.clone(self):normalise())
end

local function seconds_of(operand)
  if is_timetable(operand) then return operand:timestamp() end
  if type(operand) == "number" then return operand end
  errors.raise("timetable: the other operand must be a timetable or a number, got " .. type(operand))
end

Timetable.__tostring = methods.rfc_3339

function Timetable.__eq(a, b)
  return is_timetable(a) and is_timetable(b) and a:timestamp() == b:timestamp()
end

function Timetable.__lt(a, b)
  return seconds_of(a) < seconds_of(b)
end

function Timetable.__le(a, b)
  return seconds_of(a) <= seconds_of(b)
end

function Timetable.__sub(a, b)
  return seconds_of(a) - seconds_of(b)
end

--- Turns a table of components into a timetable.
---@param components table
---@return table
local function new(components)
  return setmetatable(components, Timetable)
end

return { new = new }
