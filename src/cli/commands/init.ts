import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import starter from "../../../lua/starter.lua" with { type: "text" };
import { describeError, Failure } from "../../base/errors.ts";
import { STDOUT, writeAll } from "../../base/output.ts";
import { typeDefinitions } from "../../script/library/index.ts";
import { command } from "../command.ts";

const TYPES_FOLDER = "types";
const LUALS_SETTINGS = { "runtime.version": "Lua 5.4", "workspace.library": [TYPES_FOLDER] };

function starterFiles(): Map<string, string> {
  return new Map([
    ["script.lua", starter],
    [".luarc.json", `${JSON.stringify(LUALS_SETTINGS, null, 2)}\n`],
    ...[...typeDefinitions()].map(([name, text]) => [join(TYPES_FOLDER, name), text] as const),
  ]);
}

/** Writes a file unless its name is taken, even by a dangling link. Tells whether it did. */
function create(path: string, text: string): boolean {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: "wx" });
    return true;
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (code === "EEXIST" && syscall !== "mkdir") return false;
    throw new Failure(`cannot write ${path}: ${describeError(error)}`);
  }
}

export const init = command({
  summary:
    "Writes a commented starter script.lua, and LuaLS definitions of every hook and module, to DIR or the working folder. It overwrites nothing.",
  usage: "tinysse init [DIR]",
  maxOperands: 1,
  options: {},
  async run(_, [folder = "."]) {
    for (const [name, text] of starterFiles()) {
      const path = join(folder, name);
      writeAll(STDOUT, create(path, text) ? `wrote ${path}\n` : `left  ${path} (it exists)\n`);
    }
    writeAll(STDOUT, `\nRun it with: tinysse --script ${join(folder, "script.lua")} --watch\n`);
  },
});
