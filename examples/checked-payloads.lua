-- Accepts only well-formed orders, and tells the publisher what is wrong with any other.
--
--   tinysse --script examples/checked-payloads.lua
--   curl localhost:1983/sse --json '{"data": {"sku": "pen-7", "quantity": 2}}'
local json = require "json"
local valid = require "valid"

local order = valid.map {
  required = { "sku", "quantity" },
  table = {
    sku = valid.string { pattern = "^[%w-]+$", maxlen = 32 },
    quantity = valid.number { min = 1, max = 100 },
  },
}

function publish(pub)
  local is_json, payload = pcall(json.decode, pub.msg.data)
  if not is_json then return nil, 400, "data must be JSON" end

  local ok, check, _, path = order(payload)
  if not ok then return nil, 422, ("%s fails the check '%s'"):format(path and path[1] or "data", check) end
  return pub
end
