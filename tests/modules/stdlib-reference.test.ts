import { describe, expect, test } from "bun:test";
import fc from "fast-check";
import { type Engine, engines, type Launch, luaString, needs, tempFolder } from "../support/index.ts";

// Each line of a case is a chunk of its own; what it returns or raises is printed. Globals carry over.
const RUNNER = String.raw`
local function show(value)
  if io.type(value) then return io.type(value) end
  if type(value) == "function" then return "function" end
  if type(value) ~= "table" then return (("%q"):format(value):gsub("[\n\128-\255]", string.byte)) end
  local parts = {}
  for key, item in pairs(value) do parts[#parts + 1] = key .. "=" .. show(item) end
  table.sort(parts)
  return "{" .. table.concat(parts, ",") .. "}"
end
function put(path, text) local f <close> = assert(io.open(path, "wb")) f:write(text) end
function get(path) local f <close> = assert(io.open(path, "rb")) return f:read("a") end
for line in io.lines("steps.txt") do
  local chunk = load("return table.pack(" .. line .. ")", "=step") or assert(load(line, "=step"))
  local ok, results = pcall(chunk)
  if not ok or not results then results = { ok, results, n = 2 } end
  for index = 1, results.n do results[index] = show(results[index]) end
  print(line .. " --> " .. table.concat(results, " ", 1, results.n))
  io.stdout:flush()
end
os.exit(0)`;

async function compare(engine: Engine, steps: string, { env, files }: Launch = {}): Promise<void> {
  const all = { ...files, "steps.txt": steps.trim().replace(/^ +/gm, "") };
  const cwd = tempFolder({ ...all, "script.lua": RUNNER });
  const reference = Bun.spawnSync(["lua5.4", "script.lua"], { cwd, env: { ...process.env, ...env } });
  expect(reference.exitCode).toBe(0);
  const ours = await engine.run(RUNNER, { env, files: all });
  expect(ours.stdout).toBe(reference.stdout.toString());
  expect(ours.stderr).toBe(reference.stderr.toString());
}

const CASES: Record<string, string> = {
  "print and warn": String.raw`
    print(1, 1.0, nil, "a\0b", setmetatable({}, { __tostring = function() return "me" end }))
    warn("unheard") warn("@on") warn("one ", 2) warn("@other") warn("@on", "!") warn("@off") warn("unheard")
    warn({})`,
  "read formats": String.raw`
    put("f", "a\0\255\r\n\nthird\n12 0x1F -3.5e2 .5 0x.8p1 1e+ 9007199254740993 nan") f = io.open("f")
    f:read(), f:read("L"), f:read(0), f:read(2), f:read("*line")
    f:read("n", "n", "n", "n", "n", "n", "n")
    f:read("n", "n", "a")
    f:read("a", "a", 0, "a")
    f:read(1), f:read("l"), f:read("L"), f:read("n")
    f:read("x")
    f:read(1.5)
    f:read({})
    put("f", ("1"):rep(300) .. "\n" .. ("x"):rep(70000) .. "\nend") f = io.open("f")
    f:read("n"), #f:read("l"), #f:read(20000), #f:read("L"), f:read(1 << 20)
    io.open("."):read(1)`,
  writing: String.raw`
    f = io.open("f", "w")
    f:write(1, " ", 1.0, " ", 2^63, " ", math.mininteger, " ", 0.1, " ", -1 / 0), f:write(), get("f")
    f:flush(), get("f"), f:read(1)
    f:setvbuf("no"), f:write("a"), get("f")
    f:setvbuf("line"), f:write("b"), get("f"), f:write("\n"), get("f")
    f:setvbuf("sometimes")
    f:write(true)
    type(f), f:close(), tostring(f), io.type(f), io.type({})
    f:write("late")
    io.open("f"):write("no")
    do local g <close> = io.open("f", "w") g:write("closed") f = g end
    f, get("f")
    io.open("f", "w"):write("dropped") collectgarbage() collectgarbage()
    get("f")
    f = io.tmpfile()
    f:write("abc"):seek("set", 1), f:read("a"), f:seek("set", 1 << 40), f:seek("set", -1)
    f:seek("middle")`,
  "lines and default files": String.raw`
    put("f", "1 2\n3 4\n") for a, b in io.lines("f", "n", "n") do print(a, b) end
    next_line, _, _, f = io.lines("f", "L")
    next_line(), next_line(), f, next_line()
    f
    next_line()
    f = io.open("f") for part in f:lines(3) do print(part) end
    f
    io.lines("missing")
    for _ in io.open("g", "w"):lines() do end
    io.input() == io.stdin, io.input("f"), io.read("n"), io.lines()(), io.input():close()
    io.read()
    io.input("missing")
    io.input({})
    io.output("out"), io.write("a", 1), io.flush(), io.close(), get("out")
    io.write("late")
    io.output(io.stdout):write("back\n"), io.stderr:write("aside\n"), io.stdout:close()`,
  "failures of the system": String.raw`
    io.open("missing")
    io.open("")
    io.open("no/folder", "w")
    io.open(".", "w")
    io.open("steps.txt/x")
    io.open(("x"):rep(300))
    io.open("f", "rw")
    io.open(nil)
    io.open("/dev/full", "w"):write("x"):close()
    os.remove("missing")
    os.remove("")
    loadfile("")
    os.rename("missing", "other")
    put("\255", "x"), os.rename("\255", "b"), os.execute("mkdir d && mv b d"), os.remove("d")
    os.remove("d/b"), os.remove("d"), os.remove(os.tmpname())
    put("\254", "x"), io.popen("ls | grep -av '[a-z]'"):read("a")`,
  commands: String.raw`
    os.execute(), os.execute("echo out; echo err >&2")
    os.execute("exit 3")
    os.execute("kill -TERM $$")
    f = io.popen("printf 'a\\0b\\n'; exit 4")
    f:read("L"), f:read(), f:seek()
    f:close()
    f = io.popen("cat > piped", "w")
    g = io.popen("cat", "w")
    f:write(("x"):rep(200000)), f:close(), #get("piped")
    g:write("shown\n"):close()
    f = io.popen("exec yes")
    f:read(), f:close()
    f = io.open("f", "w"):write("flushed first")
    io.popen("cat f"):read("a")
    io.popen("true", "rw")
    os.getenv("PATH"), os.getenv("NOT_SET"), os.getenv("__proto__"), os.getenv("toString")`,
  "loading files": String.raw`
    put("a.lua", "\239\187\191#!/bin/lua\nreturn x, ...") put("bad.lua", "\nx =") put("fails.lua", "#!\nerror('no')")
    dofile("a.lua"), loadfile("a.lua", "t", { x = 1 })(2)
    loadfile("a.lua", "b")
    loadfile("bad.lua")
    loadfile("missing.lua")
    loadfile(".")
    dofile("missing.lua")
    dofile("fails.lua")
    put("c.luac", string.dump(load("return 7"))), dofile("c.luac")
    require("a")
    require("a")
    require("bad")
    require("fails")
    put("no.lua", "return false"), require("no")
    package.preload.p = function(...) return { ... } end
    require("p")
    package.path, package.searchpath("a", "x/?.lua;?.lua")
    package.searchpath("a.b%", "?.x;;?/?", ".", "%")
    package.cpath = "./?.so" require("not.there")
    package.path = nil
    select(2, pcall(require, "other")):match("'.*")`,
};

const TIMES = `
  os.date("%a %A %b %B %c %C %d %D %e %F %g %G %h %H %I %j %m %M %n %p %r %R %S %t %T", 1720000000)
  os.date("%u %U %V %w %W %x %X %y %Y %z %Z %% %Ey %Od é\\0\\255", 1704067200), os.date("!%c %Z", 1 << 33), os.date("", 0)
  os.date("*t", 1720000000), os.date("!*t", -1), os.date("%c", 1 << 50), os.date(nil, -(1 << 33))
  os.date("%c", 1 << 60)
  os.date("%Q and more")
  os.date("%")
  os.date("%c", 1.5)
  os.time { year = 2100, month = 1, day = 1 }, os.time { year = 1800, month = "1", day = 1.0 }
  os.time { year = 2024, month = 7, day = 1, isdst = false }, os.difftime(1 << 40, 1)
  date = { year = 2024, month = 14, day = -3, hour = 25, sec = 100 }
  os.time(date), date
  os.time { year = 2024 }
  os.time { year = 2024, month = 1.5, day = 1 }
  os.time { year = 1 << 40, month = 1, day = 1 }
  os.time(5)`;

const text = fc.string({ unit: fc.constantFrom(..."0123456789 \n.-+exp"), maxLength: 30 }).map(luaString);
const operation = fc.oneof(
  // C wants a flush or a seek between writing and reading.
  text.map((value) => `f:seek("cur"), f:write(${value}), f:flush()`),
  fc.constantFrom('"n"', '"l"', '"L"', '"a"', "0", "3").map((format) => `f:read(${format})`),
  fc
    .tuple(fc.constantFrom("set", "cur", "end"), fc.integer({ min: -9, max: 9 }))
    .map(([whence, offset]) => `f:seek("${whence}", ${offset})`),
);
const usage = fc
  .tuple(text, fc.constantFrom("r", "w", "a", "r+", "w+", "a+b"), fc.array(operation, { maxLength: 12 }))
  .map(([content, mode, steps]) => [
    `put("f", ${content}) f = io.open("f", "${mode}")`,
    ...steps,
    `f:close(), get("f")`,
  ]);

needs("lua5.4")("The standard library agrees with lua5.4", () => {
  describe.each(engines)("$name", (engine) => {
    test.each(Object.entries(CASES))("on %s", (_, steps) => compare(engine, steps));

    test.each(["UTC", "Europe/Berlin", "Australia/Lord_Howe", "JST-9"])("on dates in %s", (TZ) =>
      compare(engine, TIMES, { env: { TZ } }),
    );

    test.each([{ LUA_PATH: "a/?.lua;;b/?.lua" }, { LUA_PATH: "unused", LUA_PATH_5_4: ";;" }, { LUA_PATH: "?.x" }])(
      "on the path from %j",
      (env) => compare(engine, "package.path", { env }),
    );

    test("on any run of reads, writes and seeks, in every mode", () =>
      compare(engine, fc.sample(usage, { seed: 1983, numRuns: 300 }).flat().join("\n")));
  });
});
