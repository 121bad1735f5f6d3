import { describe, expect, test } from "bun:test";
import { version } from "../../package.json";
import { type Launch, needs, Program, run, serve } from "../support/index.ts";

const JS_STACK = /^\s+at .+:\d+/m;

/** What `startup` is told about one option. */
async function settingOf(name: string, launch: Launch): Promise<string | undefined> {
  const server = await serve({
    ...launch,
    script: `function startup(cli) print("value=" .. tostring(cli.${name})) end`,
  });
  return (await server.line("value=")).split("value=")[1];
}

describe("help", () => {
  const flags =
    `listen log-level keep-alive keep-alive-text timeout timeout-retry capacity script script-data script-tick
    unsafe-script max-body-size pub-path sub-path serve-static-dir serve-static-path cors-allow-origin
    cors-allow-methods cors-allow-headers cors-allow-credentials cors-max-age script-timeout timeout-jitter
    max-buffer-size`.split(/\s+/);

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
    ["--cors-allow-credentials --cors-allow-origin https://a.example", "--cors-allow-headers"],
    [
      "--cors-allow-credentials --cors-allow-origin https://a.example --cors-allow-headers x-a --cors-allow-methods *",
      "--cors-allow-methods",
    ],
  ])("%s", (line, name) => expectUsageError({ args: line.split(" ") }, name));

  test.each(["TINYSSE_TIMEOUT", "TINYSSE_UNSAFE_SCRIPT"])("%s=perhaps", (name) =>
    expectUsageError({ env: { [name]: "perhaps" } }, name),
  );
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
