import { statSync } from "node:fs";
import { createRequire } from "node:module";

// Until its install script has run, the bun package holds a short placeholder under the executable's name.
const PLACEHOLDER_MAX_BYTES = 100_000;

function resolveFrom(file, name) {
  try {
    return createRequire(file).resolve(name);
  } catch {
    return undefined;
  }
}

/** Where the executable stays when the installer runs no scripts. */
function inPlatformPackage(manifest) {
  const isWindows = process.platform === "win32";
  const name = `@oven/bun-${isWindows ? "windows" : process.platform}-${process.arch.replace("arm64", "aarch64")}`;
  const [usual, musl] = [name, `${name}-musl`].map((each) =>
    resolveFrom(manifest, `${each}/bin/bun${isWindows ? ".exe" : ""}`),
  );
  // Some installers fetch the build for each C library.
  if (usual && musl) return process.report.getReport().header.glibcVersionRuntime ? usual : musl;
  return usual ?? musl;
}

function installedBun() {
  const manifest = resolveFrom(import.meta.url, "bun/package.json");
  if (!manifest) return undefined;
  const moved = resolveFrom(manifest, "./bin/bun.exe");
  return moved && statSync(moved).size > PLACEHOLDER_MAX_BYTES ? moved : inPlatformPackage(manifest);
}

/** The Bun that came with this package, or else the one that runs this file, or else the one on the PATH. */
export function findBun() {
  return installedBun() ?? (process.versions.bun ? process.execPath : "bun");
}
