-- Prints the microseconds of processor time that encoding and decoding an order of about 1 KB take.
local json = require "json"

local ROUNDS = 3000

local order = {
  id = 9007199254740993,
  status = "shipped",
  created_at = "2025-03-14T09:26:53Z",
  paid = true,
  coupon = json.null,
  total = 184.5,
  note = 'Leave it at the "side" door.\nRing twice, and mind the step.',
  tags = { "priority", "gift", "fragile" },
  customer = {
    id = 48213,
    email = "customer-48213@example.com",
    address = { street = "12 Rue de l'Église", city = "Besançon", postcode = "25000", country = "FR" },
  },
  items = {},
}
for index = 1, 7 do
  order.items[index] = {
    sku = "pen-" .. index,
    title = "Fountain pen, medium nib",
    quantity = index,
    price = index * 3.25,
    in_stock = index % 2 == 0,
  }
end

local function microseconds(call, argument)
  local started = os.clock()
  for _ = 1, ROUNDS do
    call(argument)
  end
  return (os.clock() - started) / ROUNDS * 1e6
end

local text = json.encode(order)
local figures = { bytes = #text }
-- The first pass warms the host up, and the second overwrites its figures.
for _ = 1, 2 do
  figures.encode, figures.decode = microseconds(json.encode, order), microseconds(json.decode, text)
end
json.print(figures)
