import { describe, expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { version } from "../../package.json";
import { SERVER_OPTIONS } from "../../src/cli/options.ts";
import { readCommandLine, resolveOptions } from "../../src/cli/parse.ts";
import { type Launch, needs, Program, run, serve, tempFolder } from "../support/index.ts";

const JS_STACK = /^\s+at .+:\d+/m;

/** What `startup` is told about one option. */
async function settingOf(name: string, launch: Launch): Promise<string | undefined> {
  const server = await serve({
    ...launch,
    script: `function startup(cli) print("value=" .. tostring(cli.${name})) end`,
  });
  return (await server.line("value=")).split("value=")[1];
}

const optionsOf = (args: string[], env = {}) =>
  resolveOptions(SERVER_OPTIONS, readCommandLine(SERVER_OPTIONS, args).flags, env);

describe("help", () => {
  const flags =
    `listen log-level keep-alive keep-alive-text timeout timeout-retry capacity script script-data script-tick
    unsafe-script max-body-size pub-path sub-path serve-static-dir serve-static-path cors-allow-origin
    cors-allow-methods cors-allow-headers cors-allow-credentials cors-max-age script-timeout timeout-jitter
    max-buffer-size retain-for`.split(/\s+/);

  test.each(["--help", "-h"])("%s shows each flag with its variable and default, wrapped", async (flag) => {
    const { status, stdout } = await run({ args: [flag], env: { TINYSSE_LISTEN: undefined } });
    expect(status).toBe(0);
    for (const name of flags) {
      expect(stdout).toContain(`--${name}`);
      expect(stdout).toContain(`TINYSSE_${name.toUpperCase().replaceAll("-", "_")}`);
    }
    for (const value of ["127.0.0.1:1983", "INFO", "60s", "5m", "256", "500ms", "64KB", "/sse", "5s", "256MB"]) {
      expect(stdout).toContain(value);
    }
    expect(stdout.split("\n").filter((line) => line.length > 120)).toEqual([]);
    expect(stdout).not.toContain("\x1b");
  });

  test.each(["--version", "-V"])("%s prints the name and version", async (flag) => {
    expect(await run({ args: [flag] })).toMatchObject({ status: 0, stdout: `tinysse ${version}\n` });
  });
});

describe("flags and variables", () => {
  test.each(["--timeout 1m", "--timeout=1m", "-t 1m", "-t1m", "-t=1m"])("%s sets the timeout", async (spelling) => {
    expect(await settingOf("timeout", { args: spelling.split(" ") })).toBe("60000");
  });

  test("a variable sets its option", async () => {
    expect(await settingOf("keep_alive", { env: { TINYSSE_KEEP_ALIVE: "1h 30m" } })).toBe("5400000");
  });

  test("a flag beats its variable, even a bad one", async () => {
    expect(await settingOf("capacity", { args: ["-c", "7"], env: { TINYSSE_CAPACITY: "lots" } })).toBe("7");
  });

  test("a value keeps its own equals signs", async () => {
    expect(await settingOf("script_data", { args: ["--script-data=a=b=c"] })).toBe("a=b=c");
  });

  test.each([
    ["true", "false"],
    ["1", "0"],
    ["yes", "no"],
    ["on", "off"],
  ])("a switch's variable takes %s and %s", async (on, off) => {
    const credentialsWith = async (value: string) => {
      const server = await serve({
        args: ["--cors-allow-origin", "https://a.example", "--cors-allow-headers", "x-a"],
        env: { TINYSSE_CORS_ALLOW_CREDENTIALS: value },
      });
      const reply = await server.publish({ data: "x" }, "/sse", { origin: "https://a.example" });
      return reply.headers.get("access-control-allow-credentials");
    };
    expect(await Promise.all([on, off].map(credentialsWith))).toEqual(["true", null]);
  });
});

describe("a mistake exits 2 with one message that names it", () => {
  async function expectUsageError(launch: Launch, name: string) {
    const { status, stdout, stderr } = await run(launch);
    expect({ status, stdout }).toEqual({ status: 2, stdout: "" });
    expect(stderr).toContain(name);
    expect(stderr).not.toMatch(JS_STACK);
  }

  test.each([
    ["--no-such-flag", "--no-such-flag"],
    ["-Z", "-Z"],
    ["--timeout", "--timeout"],
    ["--timeout soon", "--timeout"],
    ["--timeout 5", "--timeout"],
    ["--keep-alive=-1s", "--keep-alive"],
    ["--capacity 0", "--capacity"],
    ["--capacity 1.5", "--capacity"],
    ["--max-body-size huge", "--max-body-size"],
    ["--log-level LOUD", "--log-level"],
    ["--listen 127.0.0.1", "--listen"],
    ["--listen 127.0.0.1:70000", "--listen"],
    ["--pub-path sse", "--pub-path"],
    ["--sub-path sse", "--sub-path"],
    ["--cors-allow-credentials --cors-allow-headers x-a", "--cors-allow-origin"],
    ["--cors-allow-credentials --cors-allow-origin https://a.example --cors-allow-headers *", "--cors-allow-headers"],
    [
      "--cors-allow-credentials --cors-allow-origin https://a.example --cors-allow-headers x-a --cors-allow-methods *",
      "--cors-allow-methods",
    ],
  ])("%s", (line, name) => expectUsageError({ args: line.split(" ") }, name));

  test.each(["TINYSSE_TIMEOUT", "TINYSSE_UNSAFE_SCRIPT"])("%s=perhaps", (name) =>
    expectUsageError({ env: { [name]: "perhaps" } }, name),
  );
});

describe("--retain-for", () => {
  const rules = [
    { pattern: "audit/**", rule: { keeps: "age", ms: 5_400_000 } },
    { pattern: "a=b/*", rule: { keeps: "count", count: 500 } },
    { pattern: "", rule: { keeps: "latest" } },
    { pattern: "**", rule: { keeps: "none" } },
  ];

  test("gathers its rules in order, from repeats and comma lists or from its variable", () => {
    const lists = ["audit/**=1h 30m, a=b/* = 500", '""=latest,**=NONE'];
    expect(optionsOf(lists.flatMap((list) => ["--retain-for", list])).retainFor.flat()).toEqual(rules);
    for (const separator of [",", "\n"]) {
      expect(optionsOf([], { TINYSSE_RETAIN_FOR: lists.join(separator) }).retainFor.flat()).toEqual(rules);
    }
    expect(optionsOf([]).retainFor).toEqual([]);
  });

  test.each([
    ["chat", "PATTERN=RULE"],
    ["=5", "no pattern"],
    ["a//b=5", "empty segment"],
    ["a*=5", "whole segment"],
    ["chat=", "an age"],
    ["chat=forever", "an age"],
    ["chat=-1", "an age"],
    ["chat=1.5", "an age"],
    ["chat=0", "write none"],
  ])("names the rule %s and its fault", (rule, fault) => {
    const parse = () => optionsOf(["--retain-for", `fine=1,${rule}`]);
    expect(parse).toThrow(`--retain-for: the rule "${rule}"`);
    expect(parse).toThrow(fault);
  });

  test("with a bad rule exits 2 before the store is touched", async () => {
    const { status, stderr, folder } = await run({ args: ["--store", "log.db"], env: { TINYSSE_RETAIN_FOR: "a=b" } });
    expect([status, readdirSync(folder)]).toEqual([2, []]);
    expect(stderr).toContain('TINYSSE_RETAIN_FOR: the rule "a=b"');
  });
});

describe("--store", () => {
  test.each([
    ["localhost:6379", "redis://localhost:6379"],
    ["localhost", "redis://localhost"],
    ["127.0.0.1", "redis://127.0.0.1"],
    ["[::1]:6379/2", "redis://[::1]:6379/2"],
    [":6379", "redis://"],
    ["a:26379,b:26379/main", "redis+sentinel://"],
    ["user:hunter2@cache:6379", "redis://"],
    [":hunter2/x@cache", "redis://"],
    ["hunter2@cache:6379", "redis://"],
    ["cache:6379,password=hunter2", "redis://"],
    ["host=db password=hunter2", "redis://"],
    ["postgres://user:hunter2@db/app", "redis://"],
    ["jdbc:mysql://db?password=hunter2", "redis://"],
    ["redis:/:hunter2@cache", "redis://"],
    ["redis//cache", "redis://"],
    ["redis:cache", "redis://"],
    ["redis://:hunter2@cache:port", "redis://"],
    ["sqlite:///events.db", "path alone"],
    ["file:events.db", "path alone"],
  ])("refuses %s with the right spelling, and shows no password", (where, spelling) => {
    const parse = () => optionsOf(["--store", where]);
    expect(parse).toThrow(spelling);
    expect(parse).not.toThrow("hunter2");
  });

  test.each([
    "memory",
    "events",
    "redis.db",
    "log@2.db",
    "at-10:30.db",
    "./localhost:6379",
    "data/a:1",
    "C:\\Users\\a@b\\log.db",
    "redis://:secret@cache:6379/1",
  ])("takes %s", (where) => {
    expect(optionsOf(["--store", where]).store).toBe(where);
  });

  test("with an address exits 2 and makes no file, but opens a file that has such a name", async () => {
    const folder = tempFolder();
    const refused = await run({ folder, args: ["--store", "localhost:6379"] });
    expect([refused.status, readdirSync(folder)]).toEqual([2, []]);
    await (await serve({ args: ["--store", join(folder, "localhost:6379")] })).stop();
    const server = await serve({ folder, args: ["--store", "localhost:6379"] });
    expect((await server.publish({ data: "x" })).json).toHaveProperty("id");
  });
});

describe("listening", () => {
  test("a port in use exits 1 with the address", async () => {
    const first = await serve();
    const { status, stdout, stderr } = await run({ args: ["-l", `127.0.0.1:${first.port}`] });
    expect(status).toBe(1);
    expect(stdout + stderr).toContain(String(first.port));
    expect(stdout + stderr).toMatch(/in use/i);
    expect(stdout + stderr).not.toMatch(JS_STACK);
  });

  test("a host name works", async () => {
    const server = await serve({ args: ["--listen", "localhost:0"] });
    expect((await server.publish({ data: "x" })).status).toBe(202);
  });

  needs("IPv6")("on IPv6", () => {
    test("the address goes in brackets", async () => {
      const server = await serve({ args: ["--listen", "[::1]:0"] });
      expect(server.url).toStartWith("http://[::1]:");
      expect((await server.publish({ data: "x" })).status).toBe(202);
    });
  });
});

describe("logs", () => {
  const LOG_LINE = /^\S*\d\d:\d\d:\d\d\S*\s+\W?(ERROR|WARN|INFO|DEBUG|TRACE)\b/;

  test("a line has time and level, and no colour in a pipe", async () => {
    const server = await serve();
    const line = await server.line("Listening on");
    expect(line).toMatch(LOG_LINE);
    expect(line).toMatch(/INFO.*Listening on 127\.0\.0\.1:[1-9]\d*$/);
    expect(server.stdout).not.toContain("\x1b");
    expect(server.stderr).toBe("");
  });

  test("DEBUG adds a line for each request, repeats included, and INFO does not", async () => {
    const [quiet, verbose] = await Promise.all([serve(), serve({ args: ["-L", "dEbUg"] })]);
    for (const server of [quiet, verbose]) {
      for (let count = 0; count < 10; count++) await server.request("GET", "/nowhere");
    }
    await verbose.line("/nowhere", 10);
    await Promise.all([quiet.stop(), verbose.stop()]);
    expect(verbose.lines(/DEBUG.*GET.*\/nowhere/)).toHaveLength(10);
    expect(quiet.lines("/nowhere")).toEqual([]);
  });

  test("WARN leaves out the start line", async () => {
    const program = new Program({ args: ["-L", "warn"], script: `function tick() print("up") end` });
    await program.line(/^up/, 2);
    expect(program.lines("Listening")).toEqual([]);
  });

  test("a client's text cannot forge a line", async () => {
    const server = await serve({ args: ["-L", "TRACE"], script: "function publish(pub) error(pub.msg.data) end" });
    await server.request("GET", "/x%0AFORGED%1B[31m?y=%0D%0AFORGED");
    await server.publish({ data: "boom\nFORGED\rFORGED\x1b[31m" });
    await server.line("boom");
    await server.stop();
    expect(server.stdout).not.toMatch(/^FORGED/m);
    expect(server.stdout).not.toContain("\x1b");
  });
});
