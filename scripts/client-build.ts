// Rewrites lib/ from src/client: `npm run client`. It is committed because Node strips no types in node_modules, and
// an install from git has no build step.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const ROOT = join(import.meta.dir, "..");
const ENTRY = "src/client/index.ts";
const BANNER = "// Written by `npm run client` from src/client. Do not edit.\n";

function runBun(...args: string[]): string {
  return execFileSync(process.execPath, args, { cwd: ROOT, encoding: "utf8" });
}

/** Joins the declarations of the files that the entry exports. They are checked without the types of Bun or Node. */
function declarations(): string {
  const folder = mkdtempSync(join(tmpdir(), "tinysse-client-"));
  const read = (name: string): string => readFileSync(join(folder, `${name}.d.ts`), "utf8");
  try {
    const flags = `--ignoreConfig --strict --target es2022 --lib es2022,dom --module preserve --newLine lf
      --allowImportingTsExtensions --declaration --emitDeclarationOnly`.split(/\s+/);
    runBun("node_modules/typescript/bin/tsc", ENTRY, ...flags, "--outDir", folder);
    const exported = [...read("index").matchAll(/from "\.\/(.+)\.ts"/g)];
    return exported.map(([, name = ""]) => read(name).replace(/^import .*\n/gm, "")).join("");
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** The contents of lib/, by file name. */
export function buildClient(): Record<string, string> {
  return {
    "client.js": BANNER + runBun("build", ENTRY, "--target", "browser", "--external", "eventsource-parser"),
    "client.d.ts": BANNER + declarations(),
  };
}

if (import.meta.main) {
  for (const [name, text] of Object.entries(buildClient())) await Bun.write(join(ROOT, "lib", name), text);
}
