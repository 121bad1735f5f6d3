import { describe, test } from "bun:test";
import { engines } from "../support/index.ts";
import { runValidation } from "./resty-support.ts";

const lua = String.raw;

describe.each(engines)("resty.validation chains ($name)", (engine) => {
  const promise = (name: string, chunk: string) => test(name, () => runValidation(engine, chunk));

  promise(
    "a chain runs left to right, and adding a step leaves the old chain usable",
    lua`
    local base = v.string.trim
    local topic = base.lower:len(2, 12)
    gives(topic, "  Alerts ", "alerts") fails(topic, "len", "x") fails(topic, "string", 7) gives(base, " A ", "A")
    keeps(v, 1, nil, false, v) eq(table.pack(v()), { true, n = 2 }) eq({ v.number() }, { false, "number" })
    keeps(v["nil"](v), nil) keeps(v:table(), v) fails(v.min, "min", 1) fails(v:nope(), "nope", 1)
    local late = v.late
    fails(late, "late", 1)
    v.validators.late = function() return true end
    keeps(late, 1)
    eq(v._VERSION, "2.7") eq(next(v.fields), nil) eq(v.fields.x.unvalidated, true) eq(v[1], nil)
    for _, key in ipairs { "_VERSION", "new", "validators", "stop", "nothing", "group", "fields" } do
      assert(rawequal(topic[key], v[key]), key)
    end`,
  );

  promise(
    "no part sets a global or needs io or os",
    lua`
    io, os = nil, nil
    setmetatable(_G, { __newindex = function(_, name) error("set " .. name) end })
    for name, step in pairs { ngx = "md5", tz = "totimetable", utf8 = "utf8upper", injection = "xss" } do
      fails(v[step], step, "2020-01-01")
      eq(require("resty.validation." .. name)[step]("2020-01-01"), true)
      eq(v[step]("2020-01-01"), true)
    end
    fails(v.file, "file", {})
    setmetatable(_G, nil)`,
  );

  promise(
    "type steps work with a dot, with a colon and through type()",
    lua`
    local samples = { boolean = false, number = 1, string = "", table = {}, ["function"] = print, func = print,
      thread = coroutine.create(print), userdata = require("json").null, integer = 4, float = 4.0,
      callable = setmetatable({}, { __call = print }), file = io.stdout }
    for name, sample in pairs(samples) do
      keeps(v[name], sample) keeps(v[name](v), sample) keeps(v:type(name), sample)
      fails(v[name], name, nil) fails(v:type(name), "type", nil)
    end
    for _, name in ipairs { "nil", "null" } do keeps(v[name], nil) keeps(v:type(name), nil) fails(v[name], name, false) end
    fails(v.integer, "integer", 4.0, "4") fails(v.float, "float", 4) fails(v:type "positive", "type", 1)
    keeps(v.callable, print) fails(v.callable, "callable", {}, setmetatable({}, { __call = {} }))
    local closed = assert(io.open("scratch", "w"))
    closed:close()
    fails(v.file, "file", closed, {})`,
  );

  promise(
    "numbers are classified and converted",
    lua`
    keeps(v.inf, 1/0, -1/0) fails(v.inf, "inf", 1, 0/0) keeps(v.nan, 0/0) fails(v.nan, "nan", 1, "x")
    keeps(v.finite, 1, "x", nil) fails(v.finite, "finite", 1/0, -1/0, 0/0)
    keeps(v.positive, 0.1) fails(v.positive, "positive", 0, "1") keeps(v.negative, -1) fails(v.negative, "negative", 0, "-1")
    gives(v.abs, -3, 3) gives(v.abs, "-2.5", 2.5) fails(v.abs, "abs", "x", nil, {})
    gives(v.tostring, nil, "nil") gives(v.tostring, 4.0, "4.0")
    gives(v.tonumber, "0x10", 16) fails(v.tonumber, "tonumber", "x", nil, true)
    gives(v:tonumber(2), 101, 5) gives(v:tonumber(16), "ff", 255) fails(v:tonumber(2), "tonumber", "2", nil)
    fails(v:tonumber(99), "tonumber", "1")
    gives(v.tointeger, "4", 4) gives(v.tointeger, 4.0, 4) gives(v.tointeger, "9007199254740993", 9007199254740993)
    fails(v.tointeger, "tointeger", 4.5, "x", 1e100, nil)
    gives(v.toboolean, nil, false) gives(v.toboolean, false, false) gives(v.toboolean, 0, true)
    gives(v.tonil, 1, nil) gives(v.tonull.null, 1, nil)`,
  );

  promise(
    "text is recased, trimmed and reversed",
    lua`
    gives(v.lower, "A\u{C9}", "a\u{C9}") gives(v.upper, "a\u{E9}", "A\u{E9}") gives(v.lower, 4.0, "4.0")
    gives(v.trim, " \t a b\n", "a b") gives(v.ltrim, " a ", "a ") gives(v.rtrim, " a ", " a") gives(v.trim, "  ", "")
    gives(v:trim "/", "//a//", "/a/") gives(v:trim "/+", "//a//", "a") gives(v:trim "aba", "ababa", "ab")
    gives(v.trim, 12, "12") fails(v:trim "[", "trim", "a")
    keeps(v.trim, "a" .. (" "):rep(1e6) .. "b")
    gives(v.reverse, "a\u{E9}\u{1F600}", "\u{1F600}\u{E9}a") gives(v.reverse, "a\xFF", "\xFFa") gives(v.reverse, 12, "21")
    for _, name in ipairs { "lower", "upper", "trim", "ltrim", "rtrim", "reverse" } do fails(v[name], name, nil, {}, true) end`,
  );

  promise(
    "email checks lengths, dots and quoting",
    lua`
    keeps(v.email, "a@b", "a.b+c@example.com", '"a b@c"@d', [["a\"b"@c]], ("a"):rep(64) .. "@" .. ("b"):rep(254))
    fails(v.email, "email", 1, nil, "a", "@b", "a@", "a@b c", "a..b@c", "a@b..c", "\ta@b", 'a"b"@c', '"a@b', "a b@c",
      "a@b@c", [[a\b@c]], '"a" b@c', ("a"):rep(65) .. "@b", "a@" .. ("b"):rep(255))`,
  );

  promise(
    "bounds and lengths are inclusive, in either order",
    lua`
    keeps(v:min(2), 2) fails(v:min(2), "min", 1, "3", nil, 0/0) keeps(v:min "b", "c")
    keeps(v:max(2), 2) fails(v:max(2), "max", 3, 0/0)
    keeps(v:between(3, 1), 1, 3) keeps(v:between(2), 2) fails(v:between(1, 3), "between", 0, 4, 0/0, "2")
    keeps(v:outside(3, 1), 0, 4) keeps(v:outside(2), 1) fails(v:outside(1, 3), "outside", 1, 3, 0/0, {})
    keeps(v:divisible(3), 9, 0) fails(v:divisible(3), "divisible", 4, "9") fails(v:divisible(0), "divisible", 0, 1.5)
    keeps(v:indivisible(3), 4) keeps(v:indivisible(0), 4) fails(v:indivisible(3), "indivisible", 9, "4")
    keeps(v:len(2), "\u{E9}\u{E9}", { 1, 2 }) keeps(v:len(3, 1), "a", "abc") fails(v:len(1, 2), "len", "", "abc", 12, "\xFF")
    keeps(v:minlen(1), "a") fails(v:minlen(1), "minlen", "", {}) keeps(v:maxlen(1), "") fails(v:maxlen(1), "maxlen", "ab")
    fails(v:len "1", "len", "a") fails(v:minlen(), "minlen", "a") fails(v:maxlen "9", "maxlen", "a")`,
  );

  promise(
    "values are compared and searched",
    lua`
    for _, name in ipairs { "equal", "equals" } do keeps(v[name](v, 1), 1.0) fails(v[name](v, 1), name, "1") end
    for _, name in ipairs { "unequal", "unequals" } do keeps(v[name](v, 1), 2) fails(v[name](v, 1), name, 1) end
    keeps(v:oneof(1, nil, 3), nil, 3) fails(v:oneof(1), "oneof", nil) keeps(v:noneof(1), nil) fails(v:noneof(1, nil), "noneof", nil, 1)
    keeps(v:match "%d", "a1", 12) fails(v:match("a", 2), "match", "ab", {})
    keeps(v:unmatch("a", 2), "ab") fails(v:unmatch "a", "unmatch", "a", nil) fails(v:unmatch "[", "unmatch", "a")
    keeps(v:starts "\u{E9}.", "\u{E9}.x") keeps(v:starts "1", 12) fails(v:starts ".", "starts", "a", nil)
    keeps(v:ends "\u{E9}", "a\u{E9}") fails(v:ends "ab", "ends", "b", nil) keeps(v:ends "", nil, {})`,
  );

  promise(
    "optional ends the run and coalesce goes on",
    lua`
    keeps(v.optional.number, nil, "", 1) fails(v.optional.number, "number", false)
    gives(v:optional "x".number, "", "x") keeps(v:optional(false).number, "", nil)
    gives(v:optional(v.nothing), "", nil) keeps(v:optional(v.stop), "") gives(v:optional(v.stop(1)), nil, 1)
    gives(v:coalesce(nil, "a").upper, nil, "A") gives(v:coalesce(false, 1), nil, false) keeps(v:coalesce(1), false, "")
    keeps(v:coalesce(), nil) gives(v:coalesce(v.stop(1)).string, nil, 1)`,
  );

  promise(
    "a conditional picks a replacement and always passes",
    lua`
    gives(v.tonumber:ifmax(30, nil, 30), "45", 30) gives(v.tonumber:ifmax(30, nil, 30), "5", 5)
    gives(v:ifnumber(false, 1), 5, false) gives(v:iftrim(nil, 1), " a", " a") gives(v:ifcall(error, 1, 2), 0, 2)
    gives(v:ifnumber "x", 1, "x") gives(v:ifnumber "x", "a", "x") keeps(v:ifnumber(), 1, "a")
    gives(v:ifnumber(v.nothing, nil), 1, nil) keeps(v:ifnumber(v.stop, nil).string, 1) gives(v:ifoptional(1, 2), nil, 1)
    fails(v:ifnope(1, 2), "ifnope", 1) fails(v.ifnumber, "ifnumber", 1)
    getmetatable(v.validators).iffy = function() return function() return true end end
    fails(v:iffy(), "iffy", 1)`,
  );

  promise(
    "scripts add steps, which may wait, raise and return markers",
    lua`
    v.validators.double = function(n) require("sleep")(1) return true, n * 2 end
    gives(v.double, 2, 4) fails(v:double(), "double", 2)
    getmetatable(v.validators).above = function(low) return function(n) return n > low end end
    keeps(v:above(1), 2) fails(v.above, "above", 2) gives(v:ifabove(1, "y", "n"), 0, "n")
    eq(v.validators.min(1)(2), true) eq({ v.validators.trim " a" }, { true, "a" })
    local function step(verdict, output) return v:call(function() return verdict, output end).tostring end
    fails(step(nil, "why"), "call", 1) fails(v:call(5), "call", 1)
    gives(step(v.stop(2), 3), 1, 2) gives(step(true, v.stop(2)), 1, 2) gives(step(v.stop(v.nothing)), 1, nil)
    gives(step(true, v.stop), 1, 1) gives(step(v.stop), 1, 1) gives(step(v.stop, 2), 1, 2) gives(step(v.stop, v.nothing), 1, nil)
    gives(step(true, v.nothing), 1, "nil") gives(step(true), 1, "1") gives(step(true, false), 1, "false")
    gives(v:call(v:optional "a").upper, nil, "A") fails(v:call(v.number), "call", "a")
    local problem = {}
    assert(rawequal(select(2, v:call(function() error(problem) end)(1)), problem))
    fails(v:call(function() error("text", 0) end), "text", 1)
    local agreeable = setmetatable({}, { __eq = function() return true end })
    keeps(v.table, agreeable) gives(v:coalesce(agreeable).table, nil, agreeable)
    v.validators.trim = function() return true, "mine" end
    gives(v.trim, "a", "mine")`,
  );
});
