import { expect, test } from "bun:test";
import { run, serve } from "../support/index.ts";

const COMMANDS = ["serve", "publish", "subscribe", "token", "init", "check"];

test("--help lists the commands", async () => {
  const { stdout } = await run({ args: ["--help"] });
  for (const name of COMMANDS) expect(stdout).toMatch(new RegExp(`^  ${name} +\\w`, "m"));
});

test.each(COMMANDS.slice(1))("%s has its own help, without secrets, and refuses unknown flags", async (name) => {
  const help = await run({ args: [name, "--help"], env: { TINYSSE_TOKEN: "hush", TINYSSE_JWT_KEY: "hush" } });
  expect(help.status).toBe(0);
  expect(help.stdout).toContain(`Usage: tinysse ${name}`);
  expect(help.stdout).not.toContain("hush");
  expect(await run({ args: [name, "--nope"] })).toMatchObject({ status: 2, stderr: expect.stringContaining("--nope") });
});

test("serve runs the server", async () => {
  expect((await (await serve({ args: ["serve"] })).publish({ data: "x" })).status).toBe(202);
});

test.each(["pubish", "constructor"])("the unknown command %s exits 2 with the list", async (name) => {
  const stderr = `tinysse: unknown command "${name}"; the commands are ${COMMANDS.join(", ")}\n`;
  expect(await run({ args: [name] })).toMatchObject({ status: 2, stderr });
});

test.each([
  ["publish", "nowhere?hush", "--data", "x"],
  ["subscribe", "nowhere", "--header", "hush"],
  ["subscribe", "nowhere", "--header", "Authorization:", "hush"],
])("a mistake exits 2 and quotes nothing that may be secret: %s %s %s", async (...args) => {
  const { status, stderr } = await run({ args });
  expect(status).toBe(2);
  expect(stderr).not.toContain("hush");
});
