import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { HOOK_NAMES } from "../../src/script/hooks/hook-names.ts";
import { run, serve, until } from "../support/index.ts";

const read = (...path: string[]) => readFileSync(join(...path), "utf8");

function luaFilesIn(folder: string): Record<string, string> {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".lua"));
  return Object.fromEntries(names.map((name) => [name, read(folder, name)]));
}

test("it writes every definition, where .luarc.json looks, and they cover every hook and module", async () => {
  const { status, folder } = await run({ args: ["init", "new/app"] });
  expect(status).toBe(0);
  const [library] = JSON.parse(read(folder, "new/app/.luarc.json"))["workspace.library"];
  const written = luaFilesIn(join(folder, "new/app", library));
  expect(written).toEqual(luaFilesIn(join(import.meta.dir, "../../lua/types")));

  const text = Object.values(written).join("");
  const modules = readdirSync(join(import.meta.dir, "../../lua/modules")).map((file) => file.replace(".lua", ""));
  for (const name of [...modules, "valid", "resty.validation"]) expect(text).toContain(`---@meta ${name}\n`);
  for (const hook of HOOK_NAMES) expect(text).toContain(`\nfunction ${hook}(`);
});

test("it overwrites nothing, and says what it wrote and what it left", async () => {
  const files = { "script.lua": "mine", "types/json.lua": "mine too" };
  const first = await run({ args: ["init"], files });
  expect(first.lines(/^left/).map((line) => line.split(/ +/)[1])).toEqual(["script.lua", join("types", "json.lua")]);
  expect(first.lines(/^wrote/)).toContain("wrote .luarc.json");
  for (const [name, text] of Object.entries(files)) expect(read(first.folder, name)).toBe(text);
  const second = await run({ args: ["init"], folder: first.folder });
  expect([second.status, second.lines(/^wrote/)]).toEqual([0, []]);
});

test("a file in place of the folder exits 1", async () => {
  const stderr = expect.stringMatching(/^tinysse: cannot write app.*\n$/);
  expect(await run({ args: ["init", "app"], files: { app: "" } })).toMatchObject({ status: 1, stderr });
});

test.each([
  ["as it is", (text: string) => text],
  ["with its examples switched on", (text: string) => text.replace(/^-- (?=function|end$| {2}(if|re))/gm, "")],
])("the starter script runs %s", async (_, edit) => {
  const { folder } = await run({ args: ["init"] });
  const server = await serve({ args: ["-L", "debug"], script: edit(read(folder, "script.lua")) });
  const subscriber = await server.subscribe();
  await server.publishData("through");
  await until(() => subscriber.text.includes("through"));
  expect((await server.publish({ event: "forbidden" })).status).toBe(403);
  subscriber.close();
  await server.line("left after");
  expect(server.lines(/ERROR/)).toEqual([]);
});
