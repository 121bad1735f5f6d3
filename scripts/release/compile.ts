import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { nameOf, type Target } from "./targets.ts";

export const ROOT = join(import.meta.dir, "../..");

const FLAGS = [
  "--compile",
  "--minify",
  "--bytecode",
  "--format=esm",
  // Leaves out the parts of Bun that the source never calls. Only the command line has this flag.
  "--trim",
  // Otherwise the binary would read .env, and run the preload of any bunfig.toml, in its working directory.
  "--no-compile-autoload-dotenv",
  "--no-compile-autoload-bunfig",
];

/** Compiles the executable into a folder, for this machine unless a target is given. Gives its path. */
export function compile(folder: string, target?: Target): string {
  const os = target?.os ?? (process.platform === "win32" ? "windows" : process.platform);
  const path = join(folder, os === "windows" ? "tinysse.exe" : "tinysse");
  const flags = [...FLAGS, ...(target ? [`--target=bun-${nameOf(target)}`] : []), `--outfile=${path}`];
  execFileSync(process.execPath, ["build", "src/main.ts", ...flags], { cwd: ROOT, stdio: "pipe" });
  if (os === "darwin" && process.platform === "darwin") execFileSync("codesign", ["--force", "--sign", "-", path]);
  return path;
}
