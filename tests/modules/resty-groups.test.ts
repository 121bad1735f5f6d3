import { describe, expect, test } from "bun:test";
import { engines } from "../support/index.ts";
import { runValidation } from "./resty-support.ts";

describe.each(engines)("resty.validation groups ($name)", (engine) => {
  const promise = (name: string, chunk: string) => test(name, () => runValidation(engine, chunk));

  promise(
    "each field reports its state",
    `
    local map = { a = v.tonumber, b = v.trim.number, c = function() return true end, d = function() end }
    local group, input = v.new(map), { a = "1", b = " x", c = 1, extra = false }
    local ok, fields, errors = group(input)
    assert(rawequal(group.validators, map))
    eq(ok, false) eq(errors, { b = "number", d = "unknown" }) eq(input, { a = "1", b = " x", c = 1, extra = false })
    eq(fields.a, { name = "a", input = "1", value = 1, valid = true, invalid = false, validated = true, unvalidated = false })
    eq(fields.b, { name = "b", input = " x", value = " x", error = "number", valid = false, invalid = true, validated = true, unvalidated = false })
    eq(fields.extra, { name = "extra", input = false, value = false, valid = true, invalid = false, validated = false, unvalidated = true })
    eq(fields.nope, { valid = true, invalid = false, validated = false, unvalidated = true }) eq(rawget(fields, "nope"), nil)
    eq(fields.c.value, nil) eq(tostring(fields.a), "1")
    eq({ fields.b:state(1, 2, 3), fields.a:state(1, false, 3), fields.extra:state(1, 2, 3) }, { 1, false, 3 })
    fields.b:accept(2) eq({ fields.b.valid, fields.b.value, fields.b.error }, { true, 2 })
    eq(table.pack(v.new() {}), { true, {}, n = 3 })`,
  );

  promise(
    "selectors and names narrow the data",
    `
    local _, fields = v.new { a = v.toboolean, b = v.number, c = v } { b = "x", d = 1 }
    eq(fields(), { a = false }) eq(fields "valid", { a = false }) eq(fields "invalid", { b = "x" })
    eq(fields "validated", { a = false, b = "x" }) eq(fields "unvalidated", { d = 1 }) eq(fields "name", {})
    eq(fields("invalid", "unvalidated"), { b = "x", d = 1 })
    local data = fields "all"
    eq(data, { a = false, b = "x", d = 1 }) eq(data("a", "d", "z"), { a = false, d = 1 }) eq(data("a", "d") "d", { d = 1 })
    assert(rawequal(data(), data))`,
  );

  promise(
    "compare accepts or rejects both fields",
    `
    local function errors(rule, input)
      local group = v.new { a = v.tointeger }
      group:compare(rule)
      return (select(3, group(input)))
    end
    local both = { a = "compare", b = "compare" }
    for operator, holds in pairs { ["=="] = "010", ["~="] = "101", ["<"] = "100", ["<="] = "110", [">"] = "001", [">="] = "011" } do
      for a = 1, 3 do eq(errors("a" .. operator .. " b ", { a = tostring(a), b = 2 }), holds:sub(a, a) == "0" and both or nil) end
    end
    eq(errors("a < b", { a = 1 }), both) eq(errors("a < b", { a = "x", b = 1 }), { a = "tointeger" })
    local group = v.new()
    eq(select("#", group:compare "x == y"), 0)
    eq(select(2, group { x = 1, y = 1, z = 1 })(), { x = 1, y = 1 })`,
  );

  promise(
    "requisites count the filled fields",
    `
    local function errors(input, method, ...)
      local group = v.new { a = v.optional.boolean, b = v.string }
      group[method](group, ...)
      return (select(3, group(input)))
    end
    eq(errors({ a = false, b = "x" }, "requisites", { "a", "b" }), nil)
    eq(errors({ b = "x" }, "requisites", { "b", "c" }), { b = "requisites", c = "requisites" })
    eq(errors({ b = "x", c = 1 }, "requisites", { "a", "b", "c" }, 2), nil)
    eq(errors({ a = "" }, "requisite", { "a", "b" }), { a = "requisite", b = "string" })
    eq(errors({ b = 1 }, "requisite", { "a", "b" }), { b = "string" })`,
  );

  promise(
    "scripts add rules and methods, and mistakes raise",
    `
    function v.group:forbid(name) self:call(function(fields) fields[name]:reject "forbidden" end) end
    local group, seen = v.new { a = v, b = v.number }, nil
    group:forbid "a"
    group:call(function(fields) seen = fields.a.error return false end)
    eq(select(3, group {}), { a = "forbidden", b = "number" }) eq(seen, "forbidden")
    group:call(function() error "mine" end)
    raises("mine", group, {})
    raises("has no operator", group.compare, group, "a = b")
    raises("group:requisite: names must be a table", group.requisite, group, "a")
    raises("group:call: the rule must be a function", group.call, group, 1)
    raises("the input must be a table", group, "a")
    raises("the validator of a must be callable", v.new { a = 1 }, {})`,
  );

  test("a group sees all of the pub that a message hook gets", async () => {
    const server = await engine.serve(`
      local group = require("resty.validation").new()
      function publish(pub) pub.form = { a = "seen" } return pub end
      function message(pub) print("FORM " .. select(2, group(pub.form))("all").a) return pub end`);
    await server.subscribe();
    await server.publish({ data: "x" });
    expect(await server.line(/^FORM /)).toBe("FORM seen");
  });
});
