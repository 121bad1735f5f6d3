import { readFileSync, realpathSync, statSync } from "node:fs";
import { join, sep } from "node:path";

const ABSENT = new Set(["ENOENT", "ENOTDIR", "ENAMETOOLONG"]);

/** Reads a template's file. One that is hidden, or outside the directory even by a link, counts as missing. */
export function readTemplate(directory: string, name: string): Buffer | undefined {
  if (/(^|\/)\.|[\\\0]/.test(name)) return undefined;
  try {
    const root = realpathSync(directory);
    const path = realpathSync(join(root, name));
    return path.startsWith(join(root, sep)) && statSync(path).isFile() ? readFileSync(path) : undefined;
  } catch (error) {
    if (ABSENT.has((error as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw error;
  }
}
