import { describeError, Failure } from "../../base/errors.ts";
import { asBuffer } from "../../base/text.ts";
import type { Engine } from "../vm/engine/engine.ts";
import { createEngine } from "../vm/engine/index.ts";
import { readLuaSource } from "../vm/source.ts";
import { findIntendedHook } from "./hook-names.ts";

/** A global function whose name is nearly a hook's. */
export interface Suspect {
  name: string;
  hook: string;
  line: number;
}

const COMPILE = `return select(2, load(..., "=", "t")) or ""`;
const COMMENT_OR_STRING = /(?:--)?\[(=*)\[.*?\]\1\]|--[^\n]*|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'/gs;
const DEFINITION = /\bfunction\s+(_G\.)?(\w+)\s*\(|(?<![\w.])(_G\.)?(\w+)\s*=\s*function\b/g;

/** Compiles without running. Gives the error, which starts with ":line:" if it has a line, or "". */
function findSyntaxError(engine: Engine, source: Uint8Array): string {
  const { api, main } = engine;
  engine.load(main, COMPILE, "=check");
  engine.pushString(main, source);
  api.lua_pcallk(main, 1, 1, 0, 0, 0);
  const error = Buffer.from(engine.readString(main, -1)).toString();
  api.lua_settop(main, 0);
  return error;
}

/** The compiler knows the scopes: with the name as an outermost constant, only an assignment to the global fails. */
function assignsGlobal(engine: Engine, source: Uint8Array, name: string): boolean {
  const guarded = Buffer.concat([Buffer.from(`local ${name} <const> = nil;`), source]);
  return findSyntaxError(engine, guarded).includes(`const variable '${name}'`);
}

function findSuspects(engine: Engine, source: Uint8Array): Suspect[] {
  const code = asBuffer(source)
    .toString("latin1")
    .replace(/\r\n?|\n\r?/g, "\n")
    .replace(COMMENT_OR_STRING, (text) => text.replace(/[^\n]+/g, " "))
    .replace(/\blocal(\s+)function\b/g, "local$1");
  const suspects = new Map<string, Suspect>();
  for (const match of code.matchAll(DEFINITION)) {
    const name = match[2] ?? match[4] ?? "";
    const hook = findIntendedHook(name);
    if (!hook || suspects.has(name)) continue;
    if (match[1] || match[3] || assignsGlobal(engine, source, name)) {
      suspects.set(name, { name, hook, line: code.slice(0, match.index).split("\n").length });
    }
  }
  return [...suspects.values()];
}

/** Throws if the script does not compile. Runs none of it. */
export async function checkScript(path: string): Promise<Suspect[]> {
  let source: Uint8Array;
  try {
    source = readLuaSource(path);
  } catch (error) {
    throw new Failure(`cannot read the script ${path}: ${describeError(error)}`);
  }
  const engine = await createEngine(false);
  try {
    // The path is added here because Lua would cut a long one short.
    const error = findSyntaxError(engine, source);
    if (error) throw new Failure(error.startsWith(":") ? path + error : `${path}: ${error}`);
    return findSuspects(engine, source);
  } finally {
    engine.close();
  }
}
