import { afterAll, beforeAll, expect, test } from "bun:test";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { compile } from "../../scripts/release/compile.ts";
import { describeEachStore, needs, openPage, positionOf, resume, run, serveWithTls } from "../support/index.ts";
import { adminUrl, servesEverything } from "./everything.ts";

const folder = mkdtempSync(join(tmpdir(), "tinysse-binary-"));
const command = [];
beforeAll(() => command.push(process.env.TINYSSE ? resolve(process.env.TINYSSE) : compile(folder)), 120_000);
afterAll(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));

test("the binary needs no other file, and reads neither .env nor bunfig.toml", async () => {
  await servesEverything({ command });
});

describeEachStore("the binary", (start) => {
  test("resumes a stream", async () => {
    const server = await start({ command });
    const position = await positionOf(await server.subscribe());
    await server.publishData("a", "b");
    expect(await (await resume(server, position)).received(2)).toEqual(["a", "b"]);
  });
});

test("the binary's init writes a script that its check accepts", async () => {
  const { folder } = await run({ command, args: ["init"] });
  expect(readdirSync(join(folder, "types"))).toContain("hooks.lua");
  expect((await run({ command, folder, args: ["check", "script.lua"] })).status).toBe(0);
});

needs("openssl")("the binary", () => {
  test("serves HTTP/2", async () => {
    const server = await serveWithTls({ command });
    const stream = await server.subscribe();
    await server.publishData("x");
    expect(await stream.received(1)).toEqual(["x"]);
  });
});

needs("chromium")("the binary", () => {
  test("shows its dashboard", async () => {
    const page = await openPage(await adminUrl(await servesEverything({ command })));
    await page.locator("#subscribers .figure", { hasText: "1" }).waitFor();
    expect(await page.locator(".plot canvas").count()).toBe(3);
  });
});
