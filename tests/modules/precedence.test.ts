import { describe, expect, test } from "bun:test";
import { execFileSync } from "node:child_process";
import { embeddedLua, engines, hasSystemLua, needs, run, runLua, serve, systemLua } from "../support/index.ts";

const RESERVED = "base64 fernet http json log mutex sleep sqlite template url uuid".split(" ");
const OPEN = ["crypto", "jwt", "tinysse", "valid", "resty.validation", "resty.validation.tz"];

const own = (names: string[]) =>
  Object.fromEntries(names.map((name) => [`${name.replaceAll(".", "/")}.lua`, `return "mine"`]));
const each = (names: string[], body: string) => `for name in ("${names.join(" ")}"):gmatch "%S+" do ${body} end`;

describe.each(engines)("a script's own module and a built-in of the same name ($name)", (engine) => {
  test("the script's comes first, unless the original has the name", () =>
    runLua(
      engine,
      `${each(OPEN, `eq(require(name), "mine")`)}
      ${each(RESERVED, `eq(select(2, require(name)), ":built-in:")`)}`,
      { files: own([...RESERVED, ...OPEN]) },
    ));

  test("it is found on package.path, as a folder, and by a searcher of the script's", () =>
    runLua(
      engine,
      `package.path = "lib/?.lua"
      table.insert(package.searchers, function(name) return name == "crypto" and function() return "mine" end end)
      ${each(["jwt", "valid", "crypto"], `eq(require(name), "mine")`)}
      package.path = nil
      eq(type(require("tinysse").publish), "function")`,
      { files: own(["lib.jwt", "valid.init"]) },
    ));

  test("it can wrap the built-in, or add to it", () =>
    runLua(engine, `eq(require("jwt").subject(), "ann") eq(require("crypto").shout "\\xab", "AB")`, {
      files: {
        "jwt.lua": `local jwt = require "jwt"
          return { subject = function() return jwt.verify(jwt.sign({ sub = "ann" }, "key"), "key").sub end }`,
        "crypto.lua": `local crypto = require "crypto" function crypto.shout(s) return crypto.hex(s):upper() end`,
      },
    }));

  test("a mistake in it is an error each time, and never gives the built-in", () =>
    runLua(
      engine,
      `for _ = 1, 2 do raises("jwt.lua:1: no key", require, "jwt") raises("valid.lua:1:", require, "valid") end`,
      { files: { "jwt.lua": `require "jwt" error "no key"`, "valid.lua": "return return" } },
    ));

  test("other hooks wait for a wrapper that is still loading", async () => {
    const script = `function publish(pub)
      if pub.msg.data == "second" then RELEASED = true end
      print("got " .. pub.msg.data .. " " .. tostring(require "jwt"))
      return pub
    end`;
    const wrapper = `require "jwt" print "loading" repeat require "sleep"(1) until RELEASED return "mine"`;
    const server = await engine.serve(script, { files: { "jwt.lua": wrapper } });
    const first = server.publishData("first");
    await server.line("loading");
    await Promise.all([first, server.publishData("second")]);
    expect([await server.line("got first"), await server.line("got second")]).toEqual([
      "got first mine",
      "got second mine",
    ]);
  });

  test.each(["tinysse", "jwt"])("a main script named %s.lua gets the built-in", async (name) => {
    const files = { [`${name}.lua`]: `print("from " .. select(2, require "${name}"))` };
    const flags = engine === systemLua ? ["--unsafe-script"] : [];
    const server = await serve({ args: ["--script", `${name}.lua`, ...flags], files });
    expect(await server.line(/^from /)).toBe("from :built-in:");
  });

  test("a library that cannot load is passed over with a warning", async () => {
    const server = await runLua(engine, `eq(require("crypto").hex "a", "61") raises("other.so", require, "other")`, {
      files: { "crypto.so": "not a library", "other.so": "not a library" },
    });
    expect(await server.line("using the built-in 'crypto'")).toContain("crypto.so");
  });

  test("the definitions from tinysse init are passed over, even on package.path", async () => {
    const { folder } = await run({ args: ["init"] });
    await runLua(
      engine,
      each(OPEN, `assert(package.searchpath(name, package.path)) eq(select(2, require(name)), ":built-in:")`),
      {
        env: { LUA_PATH: `${folder}/types/?.lua` },
      },
    );
  });

  test("built-in modules keep using each other", () =>
    runLua(
      engine,
      `eq(require "resty.validation.core.registry", "mine") eq(require "resty.validation.injection.sql", "mine")
      require "resty.validation.injection" require "resty.validation.ngx"
      local validation = require "resty.validation"
      eq(validation.sqli "' or 1=1 --", false) eq({ validation.trim.base64enc " a " }, { true, "YQ==" })`,
      { files: own(["resty.validation.core.registry", "resty.validation.injection.sql", "crypto"]) },
    ));

  test("a built-in is loaded afresh once package.loaded forgets it", () =>
    runLua(
      engine,
      each(["json", "jwt"], `require(name).mark = 1 package.loaded[name] = nil eq(require(name).mark, nil)`),
    ));
});

needs("liblua5.4 and cc", hasSystemLua && Bun.which("cc") !== null)("a C module named like a built-in", () => {
  test("comes first where C modules load, and only there", async () => {
    const source = `const char *lua_pushstring(void *, const char *);
      int luaopen_jwt(void *state) { lua_pushstring(state, "mine"); return 1; }`;
    const { folder } = await run({ args: ["--version"], files: { "jwt.c": source } });
    const undefinedSymbols = process.platform === "darwin" ? ["-undefined", "dynamic_lookup"] : [];
    execFileSync("cc", ["-shared", "-fPIC", ...undefinedSymbols, "-o", "jwt.so", "jwt.c"], { cwd: folder });
    const env = { LUA_CPATH: `${folder}/?.so` };
    await runLua(systemLua, `eq(require "jwt", "mine")`, { env });
    await runLua(embeddedLua, `eq(select(2, require "jwt"), ":built-in:")`, { env });
  });
});
