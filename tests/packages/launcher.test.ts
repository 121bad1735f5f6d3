import { expect, test } from "bun:test";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { needs, Program, run, serve, tempFolder } from "../support/index.ts";
import { ROOT } from "./everything.ts";

const command = [Bun.which("node"), join(ROOT, "bin/tinysse.js")];

needs("node")("the package's command", () => {
  test("passes on arguments, input and the exit code", async () => {
    const server = await serve();
    const stream = await server.subscribe();
    expect((await run({ command, args: ["publish", `${server.url}/sse`] }, "a b\n")).status).toBe(0);
    expect(await stream.received(1)).toEqual(["a b"]);
    expect((await run({ command, args: ["--no-such-flag"] })).status).toBe(2);
  });

  test("says what to do when there is no Bun", async () => {
    const folder = tempFolder({ "package.json": '{"type":"module"}' });
    cpSync(join(ROOT, "bin"), join(folder, "bin"), { recursive: true });
    const { status, stderr } = await run({ command: [command[0], "bin/tinysse.js"], folder, env: { PATH: folder } });
    expect([status, stderr]).toEqual([1, expect.stringContaining("put Bun on the PATH")]);
  });

  needs("POSIX")("and signals", () => {
    test.each(["SIGTERM", "SIGINT"])("SIGHUP reloads, and %s shuts down", async (signal) => {
      const server = await serve({ command, script: "" });
      server.child.kill("SIGHUP");
      await server.line("Reloaded the script");
      expect(await server.stop(signal)).toBe(0);
      expect(server.stdout).toContain("Shutting down");
    });

    test("a signal to the whole group, as from Ctrl+C, counts once", async () => {
      const script = 'function unsubscribe() require("sleep")(300) print("finished") end';
      const leadsGroup = `const { pid } = require("child_process")
        .spawn(process.execPath, process.argv.slice(1), { detached: true, stdio: "inherit" })
        .on("exit", (code) => process.exit(code ?? 99));
        process.on("SIGINT", () => process.kill(-pid, "SIGINT"));`;
      const server = await serve({ command: [command[0], "-e", leadsGroup, "--", command[1]], script });
      await server.subscribe();
      expect(await server.stop("SIGINT")).toBe(0);
      expect(server.stdout).toContain("finished");
    });

    test("killing it leaves no server behind", async () => {
      const server = await serve({ command });
      expect(await server.stop("SIGKILL")).toBe("SIGKILL");
      await expect(fetch(server.url)).rejects.toThrow();
    });

    test("it dies of the signal that the server died of", async () => {
      const program = new Program({ command, script: 'os.execute("kill -KILL $PPID")' });
      expect(await program.exited()).toBe("SIGKILL");
    });
  });
});
