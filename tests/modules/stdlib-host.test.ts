import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { embeddedLua, engines, needs, type Program, run, runLua, systemLua } from "../support/index.ts";

const contentOf = (program: Program, name: string) => readFileSync(join(program.folder, name), "utf8");

describe.each(engines)("The standard library in a server ($name)", (engine) => {
  test("os.exit ends the program with its code, and open files keep what was written", async () => {
    const program = await engine.run(`f = io.open("out", "w") f:write("kept") io.write("bye") os.exit(7)`);
    expect([program.status, program.stdout, contentOf(program, "out")]).toEqual([7, "bye", "kept"]);
  });

  test("io.write, print and the log keep their order", async () => {
    const program = await engine.run(`io.write("1\\n") require("log").info("2") print(3) io.write("4\\n") os.exit()`);
    expect(program.lines().map((line) => line.at(-1))).toEqual(["1", "2", "3", "4"]);
  });

  test("os.clock counts the processor's time", () =>
    runLua(
      engine,
      `local start = os.clock()
      for _ = 1, 3e6 do end
      assert(os.clock() > start)`,
    ));

  test("a name with NUL in it touches no file", () =>
    runLua(engine, `eq(select(3, os.remove("script.lua\\0x")), 22) assert(io.open("script.lua"))`));

  test("modules and dofile chunks may wait, and may be UTF-16", () =>
    runLua(
      engine,
      `eq(dofile("slow.lua"), 1) eq(require "slow", 1) eq(require "wide", "é") assert(require "uuid".v7)`,
      {
        files: {
          "slow.lua": `require "sleep"(1) return 1`,
          "wide.lua": Buffer.from('\ufeffreturn "é"', "utf16le"),
          "uuid.lua": `error "the built-in module comes first"`,
        },
      },
    ));

  test("modules that require each other without end raise", () =>
    runLua(engine, `raises("require each other", require, "a") eq(require "c", 3)`, {
      files: { "a.lua": `require "b"`, "b.lua": `require "a"`, "c.lua": "return 3" },
    }));

  test("hooks that require a waiting module at once share one load, and try again if it fails", async () => {
    const slow = `loads = (loads or 0) + 1
      repeat require "sleep"(1) until arrived == 3
      assert(loads > 1, "first load")
      return loads`;
    const script = `function publish(pub)
      arrived = (arrived or 0) + 1
      local ok, module = pcall(require, "slow")
      print("got", ok and module)
      return pub
    end`;
    const server = await engine.serve(script, { files: { "slow.lua": slow } });
    await Promise.all(["a", "b", "c"].map((data) => server.publishData(data)));
    await server.line(/^got/, 3);
    expect(server.lines(/^got/)).toEqual(["got\tfalse", "got\t2", "got\t2"]);
  });

  needs("POSIX")("at shutdown", () => {
    test("files and commands get what was written, and a command that is read is not waited for", async () => {
      const server = await runLua(
        engine,
        `file = io.open("out", "w"):write("file")
        pipe = io.popen("cat > piped", "w"):write("pipe")
        endless = io.popen("exec 2>&-; while kill -0 $PPID; do sleep 0.1; done")
        file:write("!")`,
      );
      expect(await server.stop()).toBe(0);
      expect([contentOf(server, "out"), contentOf(server, "piped")]).toEqual(["file!", "pipe"]);
    });
  });
});

test("require looks beside the script, after package.path", async () => {
  const files = {
    "a;b/main.lua": `print(require "near", require "lib.deep", (require "both")) os.exit()`,
    "a;b/near.lua": "return 1",
    "a;b/lib/deep/init.lua": "return 2",
    "a;b/both.lua": "return 'beside'",
    "both.lua": "return 'path'",
  };
  expect((await run({ args: ["--script", "a;b/main.lua"], files })).stdout).toBe("1\t2\tpath\n");
});

test("io.read and dofile read the standard input", async () => {
  const program = await run({ script: `print(io.read("n", "l")) dofile() os.exit()` }, "4 x\nprint 'rest'");
  expect(program.stdout).toBe("4\t x\nrest\n");
});

test("debug has only traceback without --unsafe-script", async () => {
  await runLua(embeddedLua, `eq(require "debug", { traceback = debug.traceback }) eq(debug, require "debug")`);
  await runLua(systemLua, "assert(debug.getinfo)");
});

test("a C module that cannot load says what to do", async () => {
  const chunk = (advice: string) => `package.cpath = "./?.so"
    raises("${advice}", require, "fast") raises("${advice}", require, "fast.part")
    raises("${advice}", assert, package.loadlib("./fast.so", "*"))`;
  const files = { "fast.so": "" };
  await runLua(embeddedLua, chunk("--unsafe-script"), { files });
  await runLua(systemLua, chunk("liblua5.4-0"), { files, env: { TINYSSE_LIBLUA: "/no/such/liblua.so" } });
});
