import { LIBRARIES } from "./libraries.ts";
import { MODULES } from "./modules.ts";
import { STDLIB } from "./stdlib.ts";

function inFolder(folder: string, files: Record<string, string>): [string, string][] {
  return Object.entries(files).map(([name, source]) => [`${folder}/${name}`, source]);
}

/** The files of `lua/` that are part of the executable. What a script can require is under `modules/`. */
export const EMBEDDED_LUA = new Map([
  ...inFolder("stdlib", STDLIB),
  ...inFolder("modules", { ...MODULES, ...LIBRARIES }),
]);

export function isLibrary(path: string): boolean {
  return Object.hasOwn(LIBRARIES, path.replace("modules/", ""));
}
