import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { zipSync } from "fflate";
import { create } from "tar";
import { VERSION } from "../../src/base/version.ts";
import { nameOf, type Target } from "./targets.ts";

export interface Archive {
  target: Target;
  file: string;
  sha256: string;
}

/** Packs the files of `contents`, with no folder around them, in the form that the target's system can open. */
export async function pack(contents: string, target: Target, folder: string): Promise<Archive> {
  const file = `tinysse-${VERSION}-${nameOf(target)}.${target.os === "windows" ? "zip" : "tar.gz"}`;
  const [path, names] = [join(folder, file), readdirSync(contents).sort()];
  if (target.os === "windows") {
    writeFileSync(path, zipSync(Object.fromEntries(names.map((name) => [name, readFileSync(join(contents, name))]))));
  } else await create({ file: path, cwd: contents, gzip: true, portable: true }, names);
  return { target, file, sha256: Bun.SHA256.hash(readFileSync(path), "hex") };
}
