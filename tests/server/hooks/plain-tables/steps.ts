// What a generated hook does. In a step's code, `t` and `u` are tables that a path leads to, and `w` is its world.
import fc from "fast-check";

export const PRELUDE = `
local json, url, template = require "json", require "url", require "template"
local valid, validation = require "valid", require "resty.validation"
local GHOSTLY = { __index = function(_, key) if key == "ghost" then return "boo" end end }
local function raw(t) return next, t end
local function count(...) local n = 0 for _ in ... do n = n + 1 end return n end
-- Which of several faults a library names first depends on the order of keys.
local function try(...) local ok, result = pcall(...) return ok, ok and result end`;

const NAMES = [
  ...["req", "msg", "method", "uri", "path", "query", "headers", "addr", "ip", "claims", "channels", "data"],
  ...[
    "host",
    "x-a",
    "x-b",
    "x",
    "cookie",
    "X-A",
    "x-.",
    "",
    "x-a\\r",
    "\\nx-a",
    "ghost",
    "__proto__",
    "a",
    "b",
    "mine",
  ],
].map((name) => `"${name}"`);

const name = fc.constantFrom(...NAMES);
// Writing beyond the end of a list would make a hole, and Lua leaves the length of such a table open.
const writableKey = fc.oneof({ arbitrary: name, weight: 6 }, fc.constantFrom("0", "-4", "1.5", "true", "nil", "0/0"));
const key = fc.oneof({ arbitrary: writableKey, weight: 6 }, fc.constantFrom("1", "2", "false", "print", "u"));
const value = fc.constantFrom("nil", "false", "7", "2.0", '"text"', '"\\xff"', "print", "{}", "{ 1, { a = 2 } }", "u");

const PATHS = [
  ...["", "req", "req", "req.headers", "req.headers", "req.addr", "req.claims", "req.claims.roles", "req.channels"],
  ...["msg", "mine", "mine.headers", "a", "headers"],
];
const path = fc
  .tuple(fc.constantFrom("subject", "subject", "subject", "sub", "one", "two"), fc.constantFrom(...PATHS))
  .map(([start, rest]) => [start, ...rest.split(".").filter(Boolean)]);

// Most of these leave a lazy table lazy, so they come most often.
const gentle = fc.oneof(
  key.map((k) => `return t[${k}]`),
  key.map((k) => `local all = true for _ = 1, 12 do all = all and rawequal(t[${k}], t[${k}]) end return all, t[${k}]`),
  fc.constantFrom("w.kept.one = t", "w.kept.two = t"),
  fc.constantFrom("wait", "relay", "return rawequal(t, u), t == u"),
  fc.constantFrom("t.mine = u", "t.a = u", 't.mine = "text"'),
);

const write = fc.oneof(
  fc.tuple(writableKey, value).map(([k, v]) => `t[${k}] = ${v}`),
  fc.tuple(writableKey, value).map(([k, v]) => `return rawset(t, ${k}, ${v})`),
  writableKey.map((k) => `t[${k}] = nil return t[${k}]`),
);

const whole = fc.oneof(
  key.map((k) => `return rawget(t, ${k})`),
  name.map((k) => `return t[${k}] ~= nil and (pcall(next, t, ${k}))`),
  name.map((k) => `return setmetatable({}, { __index = t })[${k}]`),
  fc.constantFrom(
    "return w.dump(t, pairs)",
    "return w.dump(t, raw)",
    "return next(t) == nil",
    "return count(ipairs(t))",
    "return select(2, pairs(t))",
    "return #t",
    "return rawlen(t)",
    "return getmetatable(t)",
    "return setmetatable(t, GHOSTLY)",
    "return setmetatable(t, nil)",
    "for k in pairs(t) do t[k] = nil end",
    'return tostring(t):match "^[^:]*"',
    'return ("$method $host $mine"):gsub("%$(%a+)", t)',
    'return load("return path, host", "=env", "t", t)()',
  ),
  fc.constantFrom(
    'table.insert(t, "last")',
    "table.insert(t, 1, u)",
    "return table.remove(t)",
    "return table.unpack(t)",
    'return table.concat(t, ",")',
    "table.sort(t)",
    "return table.move({ 1, 2 }, 1, 2, 1, t)",
    "return table.pack(t)[1]",
  ),
  fc.constantFrom(
    "return try(json.encode, t)",
    "return try(json.encode, { inner = { t, u } })",
    "return json.array(t)",
    "return try(url.quote, t)",
    'return try(url.encode, { scheme = "http", host = "localhost", args = t })',
    'return try(template.renderstring, "{{ method }} {{ host }} {{ req.path }} {{ headers|length }}", t)',
    'return try(template.renderstring, "{{ t|length }} {{ t.query }} {{ t.host }}", { t = t })',
    "return try(valid.map(), t)",
    "return try(valid.mapof { valid.string, valid.string }, t)",
    'return try(valid.map { required = { "method" }, table = { headers = valid.map() } }, t)',
    "return try(validation.new { host = validation.string }, t)",
    "return try(validation.table:minlen(1), t)",
  ),
);

const code = fc.oneof({ arbitrary: gentle, weight: 4 }, write, { arbitrary: whole, weight: 3 });

function toLua(list: [path: string[], other: string[], code: string][]): string {
  const strings = (texts: string[]) => `{ ${texts.map((text) => `"${text}"`).join(", ")} }`;
  const lines = list.map(([first, other, text]) => {
    const run = text === "wait" || text === "relay" ? "nil" : `function(t, u, w) ${text} end`;
    return `{ path = ${strings(first)}, other = ${strings(other)}, run = ${run}, code = [==[${text}]==] },\n`;
  });
  return `{\n${lines.join("")}}`;
}

/** Lua for a list of steps. Short lists leave tables lazy for the next hook, and long ones combine more. */
export const steps = fc
  .oneof(...[3, 20].map((maxLength) => fc.array(fc.tuple(path, path, code), { maxLength, size: "max" })))
  .map(toLua);

/** Compares everything in the end, so that no change goes unnoticed. */
export const FINISH = toLua(["subject", "sub", "one", "two"].map((start) => [[start], [], "return w.dump(t, raw)"]));
