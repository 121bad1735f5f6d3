import { describe, expect, test } from "bun:test";
import { engines, type Program, run, serve, until } from "../../support/index.ts";

const PRINT_CLI = `function startup(cli)
  for name, value in pairs(cli) do print("cli", name, math.type(value) or type(value), value) end
  print("done")
end`;

async function cliOf(program: Program): Promise<Record<string, unknown>> {
  await program.line(/^done/);
  const rows = program.lines(/^cli\t/).map((line) => line.split("\t"));
  return Object.fromEntries(rows.map(([, name, type, value]) => [name, `${type} ${value}`]));
}

function expectFailure({ status, stdout, stderr }: Program, cause: RegExp) {
  expect(status).toBe(1);
  expect(stdout + stderr).toMatch(cause);
  expect(stdout + stderr).not.toMatch(/^\s+at .+:\d+/m);
}

test("cli holds the defaults, with unset options nil", async () => {
  const cli = await cliOf(await serve({ script: PRINT_CLI }));
  expect(cli).toMatchObject({
    listen: expect.stringMatching(/^string 127\.0\.0\.1:\d+$/),
    log_level: "string INFO",
    keep_alive: "integer 60000",
    keep_alive_text: "string keep-alive",
    timeout: "integer 300000",
    timeout_retry: "integer 0",
    capacity: "integer 256",
    script: "string script.lua",
    script_tick: "integer 500",
    unsafe_script: "boolean false",
    pub_path: "string /sse",
    sub_path: "string /sse",
    serve_static_path: "string /",
  });
  expect(cli).not.toContainAnyKeys(["script_data", "serve_static_dir"]);
});

test("a missing script exits 1 with its name", async () => {
  expectFailure(await run({ args: ["-s", "absent.lua"] }), /absent\.lua/);
});

describe.each(engines)("starting a script ($name)", (engine) => {
  test("cli holds what was set", async () => {
    const flags = "-L info -k 1500us -K é -t 1y -r 1.5s -c 3 --script-data 42 --script-tick 1m -P /p -S /s -D . -U /u";
    expect(await cliOf(await engine.serve(PRINT_CLI, { args: flags.split(" ") }))).toMatchObject({
      log_level: "string INFO",
      keep_alive: expect.stringMatching(/^integer [12]$/),
      keep_alive_text: "string é",
      timeout: expect.stringMatching(/^integer 315\d{8}$/),
      timeout_retry: "integer 1500",
      capacity: "integer 3",
      script_data: "string 42",
      script_tick: "integer 60000",
      pub_path: "string /p",
      sub_path: "string /s",
      serve_static_dir: "string .",
      serve_static_path: "string /u",
    });
  });

  const source = "local word = 'é'\nfunction publish(pub)\n  error(word .. _VERSION)\nend\n";
  test.each([
    ["a byte-order mark", `\ufeff${source}`, 3],
    ["UTF-16LE", Buffer.from(`\ufeff${source}`, "utf16le"), 3],
    ["UTF-16BE", Buffer.from(`\ufeff${source}`, "utf16le").swap16(), 3],
    ["CRLF", source.replaceAll("\n", "\r\n"), 3],
    ["a #! line", `#!/usr/bin/env tinysse\n${source}`, 4],
    ["all at once", Buffer.from(`\ufeff#!tinysse\n${source}`.replaceAll("\n", "\r\n"), "utf16le"), 4],
  ])("a file with %s loads, and keeps its line numbers", async (_, script, line) => {
    const server = await engine.serve(script);
    await server.publish({ data: "x" });
    expect(await server.line("Lua 5.4")).toContain(`script.lua:${line}: éLua 5.4`);
  });

  test("bytes in a file that are not UTF-8 stay as they are", async () => {
    const server = await engine.serve(Buffer.from(`print("byte", ("\xe9"):byte(1, -1)) -- caf\xe9`, "latin1"));
    expect(await server.line("byte")).toBe("byte\t233");
  });

  test.each([
    ["does not compile", "\nfunction (", /script\.lua:2:/],
    ["fails while loading", "\n\nerror('no database')", /script\.lua:3: no database/],
    ["fails in startup", "function startup()\n  error('no database')\nend", /script\.lua:2: no database/],
    ["fails in startup after waiting", "function startup()\n require('sleep')(1)\n error('late') end", /lua:3: late/],
  ])("a script that %s exits 1 with file and line", async (_, script, cause) => {
    expectFailure(await engine.run(script), cause);
  });

  test("startup does not run when the port cannot be bound", async () => {
    const { port } = await serve();
    const second = await engine.run(`function startup() print("started") end`, { args: ["-l", `127.0.0.1:${port}`] });
    expect(second.status).toBe(1);
    expect(second.lines(/^started/)).toEqual([]);
  });

  test("a request that arrives during startup waits for it", async () => {
    const scout = await serve();
    await scout.stop();
    const starting = engine.serve(
      `function startup() require("sleep")(400) ready = true end
       function publish(pub) return ready and pub end`,
      { args: ["-l", `127.0.0.1:${scout.port}`] },
    );
    const firstReply = await until(() => scout.publish({ data: "x" }).catch(() => undefined));
    await starting;
    expect(firstReply.status).toBe(202);
  });

  test("an empty script changes nothing", async () => {
    const server = await engine.serve("");
    const subscriber = await server.subscribe();
    await server.publishData("x");
    expect(await subscriber.received(1)).toEqual(["x"]);
  });

  test("tick comes right after startup, with 1", async () => {
    const server = await engine.serve(
      `function startup() print("hook startup") end function tick(count) print("hook tick " .. count) end`,
      { args: ["--script-tick", "1y"] },
    );
    await server.line("hook tick");
    await server.publishData("a", "b", "c");
    expect(server.lines(/^hook/)).toEqual(["hook startup", "hook tick 1"]);
  });

  test("ticks count up, never overlap and outlive an error", async () => {
    const server = await engine.serve(
      `function tick(count)
        print("tick in " .. count)
        require("sleep")(20)
        print("tick out " .. count)
        assert(count ~= 1, "first tick failed")
      end`,
      { args: ["--script-tick", "1ms"] },
    );
    await server.line("tick in 3");
    expect(server.lines(/^tick/).slice(0, 4)).toEqual(["tick in 1", "tick out 1", "tick in 2", "tick out 2"]);
    await server.line(/ERROR.*first tick failed/);
  });
});
