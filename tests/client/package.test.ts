import { expect, test } from "bun:test";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { buildClient } from "../../scripts/client-build.ts";
import { type Files, needs, openPage, serve, tempFolder } from "../support/index.ts";

const ROOT = join(import.meta.dir, "../..");
const read = (path: string) => readFileSync(join(ROOT, path), "utf8");

/** A user's project with tinysse in its node_modules. */
function project(files: Files): string {
  const folder = tempFolder({ ...files, "node_modules/tinysse/package.json": read("package.json") });
  cpSync(join(ROOT, "lib"), join(folder, "node_modules/tinysse/lib"), { recursive: true });
  const parser = "node_modules/eventsource-parser";
  cpSync(join(ROOT, parser), join(folder, parser), { recursive: true });
  return folder;
}

async function outputOf(cwd: string, ...command: string[]): Promise<string> {
  const child = Bun.spawn(command, { cwd, stderr: "pipe", timeout: 20_000 });
  const [stdout, stderr] = await Promise.all([child.stdout.text(), child.stderr.text()]);
  return (await child.exited) === 0 ? stdout : `failed: ${stdout}${stderr}`;
}

/** Resumes from a non-ASCII id, publishes while it is disconnected, and is refused. */
const scenario = (url: string) => `
  import { publish, subscribe } from "tinysse/client";
  const url = "${url}/sse/news";
  await publish(url, [{ id: "é", data: "old" }, { id: "ü😀", data: "one" }], { token: "t" });
  const seen = [];
  let late;
  const onReconnect = () => { late ??= publish(url, { id: "3", data: "two" }); };
  for await (const { id, data } of subscribe(url, { lastEventId: "é", token: "t", onReconnect })) {
    if (seen.push(id + "=" + data) === 2) break;
  }
  await publish(url, {}).catch((error) => seen.push(error.name + " " + error.status));
  globalThis.outcome = seen.join();
  console.log(outcome);
`;
const OUTCOME = "ü😀=one,3=two,RefusedError 400";
const SERVER = { args: ["--store", "memory", "--timeout", "200ms"] };

async function expectScenario(runtime: string): Promise<void> {
  const folder = project({ "main.mjs": scenario((await serve(SERVER)).url) });
  expect(await outputOf(folder, runtime, "main.mjs")).toBe(`${OUTCOME}\n`);
}

test("lib/ is current; `npm run client` rewrites it", () => {
  expect({ "client.js": read("lib/client.js"), "client.d.ts": read("lib/client.d.ts") }).toEqual(buildClient());
});

test("a user's compiler sees the types", async () => {
  const folder = project({
    "main.mts": `
      import { publish, RefusedError, subscribe, type ServerEvent } from "tinysse/client";
      export const ids: string[] | undefined = (await publish("", [{ data: 1 }])).ids;
      export const status: number = new RefusedError(400, "").status;
      for await (const event of subscribe("")) event satisfies ServerEvent;
      // @ts-expect-error
      (await publish("", { data: 1 })).ids;`,
  });
  const tsc = join(ROOT, "node_modules/typescript/bin/tsc");
  const flags = ["--strict", "--noEmit", "--module", "nodenext", "--target", "es2022"];
  expect(await outputOf(folder, process.execPath, tsc, ...flags, "main.mts")).toBe("");
});

test("tinysse/client works in Bun", () => expectScenario(process.execPath));

needs("node")("in Node", () => {
  test("tinysse/client works", () => expectScenario("node"));
});

needs("chromium")("in a browser", () => {
  test("tinysse/client works from another origin", async () => {
    const imports = {
      "tinysse/client": "/node_modules/tinysse/lib/client.js",
      "eventsource-parser": "/node_modules/eventsource-parser/dist/index.js",
    };
    const folder = project({
      "main.js": scenario((await serve(SERVER)).url),
      "index.html": `<script type="importmap">${JSON.stringify({ imports })}</script>`,
    });
    const page = await openPage((await serve({ args: ["--serve-static-dir", folder] })).url);
    expect(await page.evaluate(`import("/main.js").then(() => outcome)`)).toBe(OUTCOME);
  });
});
