-- The `email` step.
local find, match = string.find, string.match

local MAX_MAILBOX, MAX_DOMAIN = 64, 254

local function is_quoted_properly(mailbox)
  if find(mailbox, '^[^"]+"') then return false end
  local is_quoted, previous = false, nil
  for character in string.gmatch(mailbox, ".") do
    if character == '"' and previous ~= "\\" then
      is_quoted = not is_quoted
    elseif not is_quoted and find(character, "[ @\\]") then
      return false
    end
    previous = character
  end
  return not is_quoted
end

return function(value)
  if type(value) ~= "string" then return false end
  local mailbox, domain = match(value, "^(.*)@(.*)$")
  if not mailbox or #mailbox > MAX_MAILBOX or #domain > MAX_DOMAIN or find(value, "..", 1, true) then return false end
  return find(mailbox, "^%S") ~= nil and find(domain, "^%S+$") ~= nil and is_quoted_properly(mailbox)
end
