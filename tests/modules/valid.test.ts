import { describe, expect, test } from "bun:test";
import { engines, runLua } from "../support/index.ts";

const PRELUDE = `local valid, nan = require "valid", 0/0
  local function gives(validator, input, ...)
    local ok, problem = pcall(eq, table.pack(validator(input)), { n = 4, ... })
    if not ok then error(problem, 2) end
  end
  local function passes(validator, input)
    local result = table.pack(validator(input))
    if result.n ~= 4 or result[1] ~= true or result[3] ~= nil or result[4] ~= nil then error("did not pass", 2) end
    if not rawequal(result[2], input) and input == input then error("gave a copy", 2) end
  end
  local function hook(...) local results = table.pack(...) return function() return table.unpack(results, 1, results.n) end end
  local callable = setmetatable({}, { __call = function(_, value) return value == 1 end })`.replaceAll("\n", " ");

const PROMISES = {
  "has twelve constructors, sets no global and ignores unknown options": `
    local count = 0 for _ in pairs(valid) do count = count + 1 end eq(count, 12) eq(rawget(_G, "valid"), nil)
    passes(valid.number { colour = "red" }, 1)`,

  "takes functions, uncalled constructors, callables and literals as definitions": `
    gives(valid.arrayof(function(value) return value > 1 end), { 2, 1 }, false, "func", 1, { 2 })
    for name, good in pairs { string = "a", number = 1, boolean = false, func = print, table = {}, array = { 1 }, map = { a = 1 } } do
      passes(valid.arrayof(valid[name]), { good })
      eq((valid.arrayof(valid[name]) { coroutine.create(print) }), false)
    end
    for _, name in ipairs { "literal", "arrayof", "mapof", "anyof", "allof" } do
      raises("valid." .. name .. " needs arguments", valid.arrayof, valid[name])
      raises("needs arguments", valid.map, { table = { a = valid[name] } })
      local list = {} local late = valid.anyof(list) list[1] = valid[name]
      raises("needs arguments", late, 1)
    end
    passes(valid.arrayof(callable), { 1 }) gives(valid.mapof { nil, callable }, { a = 2 }, false, "func", 2, { "a", 2 })
    gives(valid.table { table = { a = callable } }, { a = 1 }, false, "literal", 1, { "a" })
    passes(valid.mapof { false, nil }, { a = 1 })
    passes(valid.arrayof(false), { false }) gives(valid.arrayof "a", { "b" }, false, "literal", "b", { 1 })
    gives(valid.mapof { "k", 1 }, { k = 2 }, false, "literal", 2, { "k", 2 })`,

  "completes what a hook returns, and calls it last": `
    gives(valid.number { func = hook("yes", nil, "ignored", "p") }, 1, "yes", 1, nil, "p")
    gives(valid.number { func = hook() }, 1, nil, "func", 1, nil)
    gives(valid.number { func = hook(false, nil, false, "p") }, 1, false, "func", false, "p")
    gives(valid.number { func = hook(true, false) }, 1, true, false)
    gives(valid.string { func = hook(false, "mine") }, "a", false, "mine", nil, nil)
    gives(valid.number { min = 2, func = error }, 1, false, "min", 1)
    gives(valid.arrayof(valid.number { func = hook() }), { 1 }, false, "func", 1, { 1 })
    passes(valid.arrayof(valid.number { func = hook(true, "other") }), { 1 })
    raises("mine", valid.literal("mine", { func = error }), "mine")`,

  "consults its tables on each call, so schemas can be recursive": `
    local fields, required, kinds = {}, {}, {}
    local node, either = valid.map { table = fields, required = required }, valid.anyof(kinds)
    fields.next, required[1], kinds[1] = node, "name", 5
    gives(node, { name = 1, next = { other = 1 } }, false, "required", "name", { "next", { "name" } })
    passes(either, 5)`,

  "checks single values": `
    passes(valid.literal(nil), nil) passes(valid.literal(false), false) passes(valid.literal(2), 2.0)
    gives(valid.literal(false), nil, false, "literal") gives(valid.literal {}, {}, false, "literal", {})
    passes(valid.literal("Ab", { icase = true }), "aB") gives(valid.literal("É", { icase = true }), "é", false, "literal", "é")
    gives(valid.literal("1", { icase = true }), 1, false, "literal", 1) gives(valid.literal "a", "A", false, "literal", "A")
    gives(valid.number(), "1", false, "number", "1") passes(valid.number(), math.huge) passes(valid.number(), nan)
    local range = valid.number { min = 1, max = 2 }
    passes(range, 1) passes(range, 2.0) gives(range, 0, false, "min", 0) gives(range, 3, false, "max", 3)
    gives(range, nan, false, "min", nan) gives(valid.number { max = 1 }, nan, false, "max", nan)
    local word = valid.string { minlen = 2, maxlen = 3, pattern = "%d" }
    passes(word, "a1b") gives(word, 12, false, "string", 12) gives(word, "a", false, "minlen", "a")
    gives(word, "éé", false, "maxlen", "éé") gives(word, "ab", false, "pattern", "ab")
    passes(valid.func(), print) gives(valid.func(), callable, false, "func", callable)
    passes(valid.boolean(), false) gives(valid.boolean(), 0, false, "any", 0, { { "literal", 0 }, { "literal", 0 } })`,

  "checks tables with named or numbered fields": `
    gives(valid.table(), "x", false, "table", "x") passes(valid.table(), {})
    gives(valid.table { empty = false }, {}, false, "empty", {}) passes(valid.table { empty = false }, { a = 1 })
    gives(valid.array(), { a = 1 }, false, "empty", { a = 1 }) gives(valid.table { array = true }, {}, false, "empty", {})
    gives(valid.map(), {}, false, "empty", {}) gives(valid.table { map = true }, {}, false, "empty", {})
    passes(valid.map { array = true }, { a = 1 }) passes(valid.map(), { 1 }) passes(valid.array { empty = true }, {})
    gives(valid.map { empty = true, required = { "b", "a" } }, {}, false, "required", "b", { "b" })
    passes(valid.map { required = { "a" } }, { a = false, extra = 1 })
    gives(valid.map { required = "all", table = { a = 1 } }, { b = 1 }, false, "required", "a", { "a" })
    passes(valid.map { table = { a = 1 } }, { b = 1 })
    gives(valid.array { table = { valid.string, valid.number } }, { "a", "b" }, false, "number", "b", { 2 })
    gives(valid.map { func = hook(false) }, { a = 1 }, false, "func", { a = 1 })`,

  "checks uniform arrays": `
    local numbers = function(opts) return valid.arrayof(valid.number, opts) end
    gives(numbers(), 1, false, "table", 1) passes(numbers(), {}) passes(numbers(), { named = "x" })
    passes(numbers { empty = true, minlen = 3 }, {}) passes(numbers { empty = true, minlen = 3 }, { 1 })
    passes(numbers { minlen = 0, empty = false }, {})
    gives(numbers { minlen = 1 }, {}, false, "empty", {}) gives(numbers { empty = false }, {}, false, "empty", {})
    gives(numbers { minlen = 2 }, { "a" }, false, "minlen", { "a" }) gives(numbers { maxlen = 1 }, { 1, 2 }, false, "maxlen", { 1, 2 })
    gives(numbers { unique = true }, { 3, 4, 3.0, "x" }, false, "unique", 3.0, { 1, 3 })
    gives(numbers { unique = true }, { 3, "x", 3 }, false, "number", "x", { 2 })
    passes(valid.arrayof(hook(true), { unique = true }), { 3, "3", {}, {}, nan, nan })
    local calls = {} numbers { func = function(all) calls[#calls + 1] = all end } { 1, 2 } eq(calls, { { 1, 2 } })`,

  "checks uniform maps": `
    local slots = { valid.string, valid.number }
    gives(valid.mapof(slots), 1, false, "table", 1) gives(valid.mapof(slots), {}, false, "empty", {})
    passes(valid.mapof(slots, { empty = true }), {}) passes(valid.mapof(slots, { func = error }), { a = 1 })
    gives(valid.mapof(slots), { "x" }, false, "string", 1, { 1 })
    gives(valid.mapof(slots, { func = { hook(false) } }), { a = "x" }, false, "func", "a", { "a" })
    gives(valid.mapof(slots, { func = { nil, error } }), { a = "x" }, false, "number", "x", { "a", "x" })
    gives(valid.mapof(slots, { func = { nil, hook() } }), { a = 1 }, false, "func", 1, { "a", 1 })
    passes(valid.mapof(slots, { func = { hook(true, "b"), hook(true, 2) } }), { a = 1 })`,

  "combines definitions and nests paths": `
    gives(valid.anyof {}, 1, false, "any", 1, {}) passes(valid.allof {}, 1) passes(valid.anyof { 1, error }, 1)
    gives(valid.allof { valid.string, 1, valid.number { min = 2 } }, 1, false, "all", 1, { { "string", 1 }, { "min", 1 } })
    passes(valid.allof { valid.number { func = hook(true, 9) }, 1 }, 1)
    local order = valid.map { table = {
      tags = valid.arrayof(valid.string { maxlen = 2 }, { unique = true }),
      stock = valid.mapof { valid.string, valid.map { required = { "count" } } },
      due = valid.anyof { "soon", valid.number { min = 10 } },
    } }
    gives(order, { tags = { "a", "long" } }, false, "maxlen", "long", { "tags", { 2 } })
    gives(order, { tags = { "a", "b", "a" } }, false, "unique", "a", { "tags", { 1, 3 } })
    gives(order, { stock = { [7] = {} } }, false, "string", 7, { "stock", { 7 } })
    gives(order, { stock = { pen = { 1 } } }, false, "required", "count", { "stock", { "pen", { 1 }, { "count" } } })
    gives(order, { due = 2 }, false, "any", 2, { "due", { { "literal", 2 }, { "min", 2 } } })`,

  "names a wrong option at the script's line": `
    raises("script.lua:2: valid.number: min must be a number", function() local _ = valid.number { min = "1" } end)
    raises("valid.string: the options must be a table", valid.string, 5) raises("valid.anyof", valid.anyof)`,
};

describe.each(engines)("valid ($name)", (engine) => {
  test.each(Object.entries(PROMISES))("%s", (_, chunk) => runLua(engine, `${PRELUDE} ${chunk}`));

  test("is stopped by --script-timeout when a schema takes exponential time", async () => {
    const script = `local valid, kinds = require "valid", {}
      local tree = valid.anyof(kinds)
      kinds[1], kinds[2] = valid.arrayof(tree), valid.arrayof(tree)
      function publish(pub) local deep = 1 for _ = 1, 60 do deep = { deep } end return tree(deep) and pub end`;
    const server = await engine.serve(script, { args: ["--script-timeout", "100ms"] });
    expect((await server.publish({ data: "x" })).status).toBe(500);
  });
});
