import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { embeddedLua, hasSystemLua, needs, runLua, systemLua } from "../support/index.ts";

const folder = `/usr/lib/${process.arch === "x64" ? "x86_64" : "aarch64"}-linux-gnu/lua/5.4`;
const env = { LUA_CPATH: `${folder}/?.so` };

needs("liblua5.4 and lua-cjson", hasSystemLua && existsSync(`${folder}/cjson.so`))("C modules", () => {
  test("load with --unsafe-script, next to the built-in ones", () =>
    runLua(
      systemLua,
      `local cjson = require "cjson"
      require "sleep"(1)
      eq(cjson.encode { require "base64" "a", require("json").null }, '["YQ==",null]')
      raises("Expected value", cjson.decode, "nonsense")`,
      { env },
    ));

  test("see the whole pub in a message hook", async () => {
    const script = `local cjson = require "cjson"
      function message(pub) pub.msg.data = cjson.decode(cjson.encode(pub)).req.addr.ip return pub end`;
    const server = await systemLua.serve(script, { env });
    const stream = await server.subscribe();
    await server.publishData("x");
    expect(await stream.received(1)).toEqual(["127.0.0.1"]);
  });

  test("name the flag that they need", () =>
    runLua(embeddedLua, `raises("--unsafe-script", require, "cjson")`, { env }));

  test("say what to install when there is no Lua library, and the script runs all the same", async () => {
    const launch = { env: { ...env, TINYSSE_LIBLUA: "/no/such/liblua.so" } };
    const server = await runLua(systemLua, `raises("liblua5.4", require, "cjson")`, launch);
    expect(server.lines("WARN")[0]).toContain("/no/such/liblua.so");
  });
});
