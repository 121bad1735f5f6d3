import hookTypes from "../../../lua/types/hooks.lua" with { type: "text" };
import type { HostModule } from "../vm/host.ts";
import type { BuiltIn } from "./built-in.ts";
import { STDLIB_FILES, STDLIB_HOSTS } from "./stdlib.ts";

/** The built-in modules, by the name that a script requires. Each is loaded only then. */
const BUILT_INS = new Map<string, () => { default: BuiltIn }>([
  ["base64", () => require("./base64.ts")],
  ["crypto", () => require("./crypto.ts")],
  ["fernet", () => require("./fernet.ts")],
  ["http", () => require("./http.ts")],
  ["json", () => require("./json.ts")],
  ["jwt", () => require("./jwt.ts")],
  ["log", () => require("./log.ts")],
  ["mutex", () => require("./mutex.ts")],
  ["resty.validation", () => require("./validation.ts")],
  ["sleep", () => require("./sleep.ts")],
  ["sqlite", () => require("./sqlite.ts")],
  ["template", () => require("./template.ts")],
  ["tinysse", () => require("./tinysse.ts")],
  ["url", () => require("./url.ts")],
  ["uuid", () => require("./uuid.ts")],
  ["valid", () => require("./valid.ts")],
]);

interface LuaFile {
  source: string;
  isLibrary: boolean;
}

/** A module's own file and its parts, by the names that `require` takes. */
function filesOf(name: string, module: BuiltIn): Map<string, { lua: string; types?: string }> {
  const parts = Object.entries(module.parts ?? {}).map(([part, file]) => [`${name}.${part}`, file] as const);
  return new Map([[name, module], ...parts]);
}

function findModuleFile(wanted: string): LuaFile | undefined {
  for (const [name, load] of BUILT_INS) {
    if (wanted !== name && !wanted.startsWith(`${name}.`)) continue;
    const module = load().default;
    const file = filesOf(name, module).get(wanted);
    if (file) return { source: file.lua, isLibrary: module.isLibrary ?? false };
  }
  return undefined;
}

export function findHostModule(name: string): HostModule | undefined {
  return STDLIB_HOSTS.get(name)?.().default ?? BUILT_INS.get(name)?.().default.host;
}

/** Finds `stdlib/NAME` or `modules/NAME`. */
export function findLuaFile(path: string): LuaFile | undefined {
  if (path.startsWith("modules/")) return findModuleFile(path.slice("modules/".length));
  const source = path.startsWith("stdlib/") ? STDLIB_FILES.get(path.slice("stdlib/".length)) : undefined;
  return source === undefined ? undefined : { source, isLibrary: false };
}

/** The LuaLS definitions of the hooks and of every module, by their path in lua/types/. This loads all modules. */
export function typeDefinitions(): Map<string, string> {
  const definitions = new Map([["hooks.lua", hookTypes]]);
  for (const [moduleName, load] of BUILT_INS) {
    for (const [name, { types }] of filesOf(moduleName, load().default)) {
      if (types) definitions.set(`${name.replaceAll(".", "/")}.lua`, types);
    }
  }
  return definitions;
}
