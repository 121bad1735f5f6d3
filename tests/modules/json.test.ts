import { describe, expect, test } from "bun:test";
import fc from "fast-check";
import { decodeJson } from "../../src/script/library/json/decode.ts";
import { encodeJson } from "../../src/script/library/json/encode.ts";
import { engines, forAll, luaString, runLua } from "../support/index.ts";

const text = fc.string({ unit: "binary" });

function luaFloat(value: number): string {
  const bytes = Buffer.alloc(8);
  bytes.writeDoubleBE(value);
  return `(string.unpack(">d", ${luaString(bytes)}))`;
}

const { luaValue } = fc.letrec<{ luaValue: string }>((tie) => ({
  luaValue: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom("true", "false", "json.null"),
    fc.bigInt(0n, 2n ** 64n - 1n).map((bits) => `0x${bits.toString(16)}`),
    fc.double({ noNaN: true, noDefaultInfinity: true }).map(luaFloat),
    text.map(luaString),
    fc.array(tie("luaValue"), { maxLength: 4 }).map((items) => `json.array {${items}}`),
    fc
      .array(fc.tuple(text, tie("luaValue")), { maxLength: 4 })
      .map((members) => `{${members.map(([key, value]) => `[${luaString(key)}] = ${value}`)}}`),
  ),
}));

test("the decoder takes what JSON.parse takes, and reads it alike", async () => {
  const pieces = fc.constantFrom(...'[]{},:"\\ \n-.0', "1", "e1", '"a"', "true", "null", "\\n");
  const nearJson = fc.array(pieces, { maxLength: 6 }).map((parts) => parts.join(""));
  const outcome = (read: () => unknown) => {
    try {
      return read();
    } catch {
      return "refused";
    }
  };
  await forAll(
    fc.oneof(nearJson, fc.json()),
    (source) => {
      const ours = outcome(() => JSON.parse(encodeJson(decodeJson(source))));
      expect(ours).toEqual(outcome(() => JSON.parse(source)));
    },
    3000,
  );
});

describe.each(engines)("json ($name)", (engine) => {
  const lua = (chunk: string) => runLua(engine, `local json = require "json" ${chunk}`);

  test("any value comes back as it was, compact or indented", () =>
    forAll(
      fc.array(luaValue, { minLength: 200, maxLength: 200 }),
      async (values) => {
        await lua(`for _, value in ipairs {${values}} do
          eq(json.decode(json(value)), value)
          eq(json(json.decode(json(value, true))), json(value))
        end`);
      },
      1,
    ));

  test("numbers keep their kind and take the fewest digits", () =>
    lua(`
      eq(json {1, 1.0, -0.0, 0.1, 1e15, 1e16, 1.5e-7, 0.1 + 0.2}, "[1,1.0,-0.0,0.1,1000000000000000.0,1e16,1.5e-7,0.30000000000000004]")
      eq(json {0/0, math.huge, math.mininteger}, "[null,null,-9223372036854775808]")
      eq(json.decode "[9223372036854775807, 9223372036854775808, 1e2]", {math.maxinteger, 2.0^63, 100.0})
      eq(json.decode(12), 12)`));

  test("a table is an array by its mark or its sequence, and else an object with sorted keys", () =>
    lua(String.raw`
      eq(json {{}, json.array(), json.array {a = 1}, {1, nil, 3, x = 1}}, "[{},[],[],[1,null,3]]")
      eq(json {b = 1, [10] = 2, [1.5] = 3, [true] = 4, __proto__ = 5}, '{"1.5":3,"10":2,"__proto__":5,"b":1,"true":4}')
      eq(json {["\u{1F600}"] = 1, ["\u{FFFD}"] = 2}, '{"\u{FFFD}":2,"\u{1F600}":1}')
      eq(json({a = {1, {}}, b = "é"}, true), '{\n  "a": [\n    1,\n    {}\n  ],\n  "b": "é"\n}')
      eq(json(), "null")`));

  test("print and pprint go through the global print", () =>
    lua(String.raw`
      local original, seen = print, {}
      print = function(line) seen[#seen + 1] = line end
      json.print {1} json.pprint {1}
      print = original
      eq(seen, {"[1]", "[\n  1\n]"})`));

  test("128 levels pass, and 129 or a cycle do not", () =>
    lua(`
      local deepest = ("["):rep(128) .. ("]"):rep(128)
      eq(json(json.decode(deepest)), deepest)
      raises("deeper than 128", json.decode, "[" .. deepest .. "]")
      raises("deeper than 128", json.encode, {json.decode(deepest)})
      local loop = {} loop[1] = loop
      raises("cyclic", json.encode, loop)`));

  test("errors name the line, the function and the cause", () =>
    lua(String.raw`
      raises("script.lua:2: json.encode: a function has no JSON form", function() return json {print} end)
      raises("not valid UTF-8", json.encode, "\255")
      raises("a key is not valid UTF-8", json.encode, {["\255"] = 1})
      raises('both be written as "5"', json.encode, {[5] = 1, ["5"] = 2})
      raises("json.decode: expected a value at line 2, column 3", json.decode, "[\n1,]")
      raises("surrogate", json.decode, [["\ud800"]])
      raises("out of range", json.decode, "1e999")
      raises("must be a string, got nil", json.decode)
      raises("json.array: the list must be a table", json.array, false)`));
});
