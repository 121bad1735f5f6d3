import { expect, test } from "bun:test";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { needs, run, serve, tempFolder } from "../support/index.ts";
import { ROOT, servesEverything } from "./everything.ts";

const INSTALL_LIMIT_MS = 180_000;
const BUN = process.execPath;

const isWindows = process.platform === "win32";

// What `npm test` tells its children would steer these installs too.
const CLEARED = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^(NODE$|npm_(package|lifecycle|node_execpath|config_(local_prefix|allow)))/.test(name))
    .map((name) => [name, undefined]),
);

/** An environment whose PATH has these programs and no others. Windows' commands cannot be linked to. */
function withOnly(...names: string[]) {
  if (isWindows) return CLEARED;
  const folder = tempFolder();
  for (const name of names) symlinkSync(name === "bun" ? BUN : Bun.which(name), join(folder, name));
  return { ...CLEARED, PATH: folder };
}

/** npm runs every command through sh. */
const NODE_AND_NPM = ["node", "npm", "npx", "sh"];
/** Parts of git are shell scripts. */
const GIT = ["git", "sed", "uname", "basename"];

async function shellWith(env, cwd: string, ...words: string[]): Promise<string> {
  const options = { cwd, env: { ...process.env, ...env }, stderr: "pipe" };
  const child = Bun.spawn(words, options);
  const [status, stdout, stderr] = await Promise.all([child.exited, child.stdout.text(), child.stderr.text()]);
  if (status !== 0) throw new Error(`${words.join(" ")} exited with ${status}:\n${stdout}${stderr}`);
  return stdout;
}

const shell = (cwd: string, ...words: string[]) => shellWith(CLEARED, cwd, ...words);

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
  return { folder, source: `git+${pathToFileURL(folder)}` };
}

const INSTALLERS = {
  npm: ["npm", "install", "--prefer-offline", "--no-audit", "--no-fund", "--allow-git=all"],
  Bun: [BUN, "add"],
};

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
    expect([...tops].sort()).toEqual(["LICENSE", "README.md", "bin", "lib", "lua", "package.json", "src"]);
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
      const tools = installer === "npm" ? NODE_AND_NPM : ["bun"];
      await shellWith(withOnly(...tools, ...GIT), folder, ...INSTALLERS[installer], (await make()).source);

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

      const command = installer === "npm" ? ["npx", "--no", "--", "tinysse"] : [BUN, "x", "--no-install", "tinysse"];
      expect((await run({ command, folder, env: withOnly(...tools), args: ["--no-such-flag"] })).status).toBe(2);
      // Without Node, bunx runs the launcher itself, after the folder's own preload.
      const server = await servesEverything({ command, folder, env: withOnly(...new Set([...tools, "node"])) });
      await server.stop();
      expect(server.stdout).toContain("Shutting down");
    },
    INSTALL_LIMIT_MS,
  );

  needs("POSIX")("installed globally", () => {
    test(
      "is a command, even where install scripts are not run",
      async () => {
        const [prefix, env] = [tempFolder(), withOnly(...NODE_AND_NPM)];
        const flags = ["--global", "--prefix", prefix, "--ignore-scripts"];
        await shellWith(env, prefix, ...INSTALLERS.npm, ...flags, (await packed()).source);
        const server = await servesEverything({ command: [join(prefix, "bin/tinysse")], env });
        expect(await server.stop()).toBe(0);
      },
      INSTALL_LIMIT_MS,
    );
  });

  test(
    "npm install leaves a fresh clone clean",
    async () => {
      const clone = tempFolder();
      await shell(clone, "git", "clone", (await committed()).folder, ".");
      await shell(clone, ...INSTALLERS.npm);
      expect(await shell(clone, "git", "status", "--porcelain")).toBe("");
    },
    INSTALL_LIMIT_MS,
  );

  test("the lockfile names no registry", () => {
    const { packages } = JSON.parse(readFileSync(join(ROOT, "package-lock.json"), "utf8"));
    expect(Object.keys(packages).filter((name) => packages[name].resolved)).toEqual([]);
  });
});
