import { expect, test } from "bun:test";
import { symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { needs, serve, tempFolder } from "../support/index.ts";
import { ROOT, servesEverything } from "./everything.ts";

const INSTALL_LIMIT_MS = 180_000;
const BUN = process.execPath;

async function shell(cwd: string, ...words: string[]): Promise<string> {
  // What `npm test` tells its children would steer these installs too.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(package|config_(local_prefix|allow))/.test(name)),
  );
  const { exitCode, stdout, stderr } = await Bun.$`${words}`.cwd(cwd).env(env).quiet().nothrow();
  if (exitCode !== 0) throw new Error(`${words.join(" ")} exited with ${exitCode}:\n${stdout}${stderr}`);
  return stdout.toString();
}

async function packed() {
  const folder = tempFolder();
  const [{ filename, files }] = Object.values(
    JSON.parse(await shell(ROOT, "npm", "pack", "--json", "--pack-destination", folder)),
  );
  return { source: join(folder, filename), files: files.map(({ path }) => path) };
}

/** The working tree as a repository of its own, so that the test sees what is not committed yet. */
async function committed() {
  const folder = tempFolder();
  await shell(folder, "git", "init");
  const git = ["git", `--git-dir=${join(folder, ".git")}`, `--work-tree=${ROOT}`];
  await shell(ROOT, ...git, "add", "--all");
  await shell(
    ROOT,
    ...git,
    ..."-c user.name=test -c user.email=test@example.com commit --no-gpg-sign -m all".split(" "),
  );
  return { source: `git+${pathToFileURL(folder)}` };
}

const INSTALLERS = {
  npm: ["npm", "install", "--prefer-offline", "--no-audit", "--no-fund", "--allow-git=all"],
  Bun: [BUN, "add"],
};

/** A folder with nothing but `bun` in it, as on a user's PATH. */
function bunFolder(): string {
  const folder = tempFolder();
  symlinkSync(BUN, join(folder, process.platform === "win32" ? "bun.exe" : "bun"));
  return folder;
}

const USES_CLIENT = `import { publish, subscribe } from "tinysse/client";
const url = process.argv[2];
await publish(url, { data: "from the client" });
for await (const event of subscribe(url + "?last=1")) { console.log(event.data); break; }`;

const TYPED = `import { publish, subscribe } from "tinysse/client";
export const count: Promise<number> = publish("", { data: "x" }).then((receipt) => receipt.subscribers);
// @ts-expect-error
subscribe(5);`;

needs("npm")("the npm package", () => {
  test("holds only what runs", async () => {
    const tops = new Set((await packed()).files.map((path) => path.split("/")[0]));
    expect([...tops].sort()).toEqual(["LICENSE", "README.md", "lib", "lua", "package.json", "src"]);
  });

  test.each([
    ["npm", "a tarball", packed],
    ["Bun", "a tarball", packed],
    ["npm", "git", committed],
    ["Bun", "git", committed],
  ])(
    "installed with %s from %s, runs a script and exports a typed client",
    async (installer, _, make) => {
      const folder = tempFolder({ "package.json": '{"type":"module"}', "uses.js": USES_CLIENT, "typed.ts": TYPED });
      await shell(folder, ...INSTALLERS[installer], (await make()).source);

      const { url } = await serve({ args: ["--store", "memory"] });
      expect(await shell(folder, "node", "uses.js", `${url}/sse`)).toBe("from the client\n");
      expect(await shell(folder, BUN, "build", "uses.js", "--target=browser")).toContain("last-event-id");
      await shell(
        folder,
        BUN,
        join(ROOT, "node_modules/typescript/bin/tsc"),
        "typed.ts",
        "--strict",
        "--noEmit",
        "--module",
        "nodenext",
      );

      const env = { PATH: `${bunFolder()}${delimiter}${process.env.PATH}` };
      // npx stays the parent of what it starts, so the command that it would start is run directly.
      const isDirect = installer === "npm" && process.platform !== "win32";
      const command = isDirect ? [join(folder, "node_modules/.bin/tinysse")] : [BUN, "x", "--no-install", "tinysse"];
      await (await servesEverything({ command, folder, env })).stop();
    },
    INSTALL_LIMIT_MS,
  );
});
