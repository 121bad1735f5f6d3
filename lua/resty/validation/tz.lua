-- Steps that read RFC 3339 dates and times.
local _, import = ...
import "resty.validation"
local registry = import "resty.validation.core.registry"
local calendar = import "resty.validation.tz.calendar"
local timetable = import "resty.validation.tz.timetable"
local match = string.match

--- Seconds east of UTC, or nil if `zone` is malformed.
local function parse_offset(zone)
  if match(zone, "^[Zz]?$") then return 0 end
  local sign, hours, minutes = match(zone, "^([+-])(%d%d):([0-5]%d)$")
  if not sign or tonumber(hours) > 23 then return nil end
  return (sign == "-" and -60 or 60) * (tonumber(hours) * 60 + tonumber(minutes))
end

local function parse_time(text)
  if text == "" then return 0, 0, 0, 0 end
  local hour, min, rest = match(text, "^[Tt](%d%d):([0-5]%d)(.*)$")
  if not hour or tonumber(hour) > 23 then return nil end
  local sec = match(rest, "^:(%d%d%.%d+)") or match(rest, "^:(%d%d)")
  if not sec then return tonumber(hour), tonumber(min), 0, parse_offset(rest) end
  if tonumber(string.sub(sec, 1, 2)) > 60 then return nil end
  -- Lua reads no numeral of over 200 characters, and a float holds far fewer digits.
  return tonumber(hour), tonumber(min), tonumber(string.sub(sec, 1, 40)), parse_offset(string.sub(rest, #sec + 2))
end

local function parse(value)
  if type(value) ~= "string" then return nil end
  local year, month, day, time = match(value, "^(%d%d%d%d)%-(%d%d)%-(%d%d)(.*)$")
  if not year then return nil end
  year, month, day = tonumber(year), tonumber(month), tonumber(day)
  if month < 1 or month > 12 or day < 1 or day > calendar.month_length(year, month) then return nil end
  local hour, min, sec, offset = parse_time(time)
  if not offset then return nil end
  return timetable.new { year = year, month = month, day = day, hour = hour, min = min, sec = sec }, offset
end

return registry.add_steps {
  totimetable = function(value)
    local time = parse(value)
    return time ~= nil, time
  end,
  totimestamp = function(value)
    local time, offset = parse(value)
    if not time then return false end
    time.min = time.min - offset // 60
    return true, time:timestamp()
  end,
}
