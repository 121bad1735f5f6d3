import { readFileSync } from "node:fs";
import { Environment, initSync } from "minijinja-js/dist/web/minijinja_js.js";
import wasmPath from "minijinja-js/dist/web/minijinja_js_bg.wasm" with { type: "file" };
import { describeError, InvalidInput } from "../../../base/errors.ts";

// minijinja-js keeps one WebAssembly instance for the process, and a trap, as from a stack overflow, ruins it. So its
// bindings get a stand-in whose exports can be replaced. No script's state lives here.

type Imports = { wbg: Record<string, (...args: number[]) => unknown> };

const module = new WebAssembly.Module(readFileSync(wasmPath as unknown as string));
const exports: Record<string, unknown> = {};
const imports = captureImports();
/** The environments of the present instance. */
const alive = new Set<Environment>();

/** Runs `action` with a property replaced. The bindings offer no other way in. */
function replacing<O, K extends keyof O, T>(owner: O, key: K, standIn: unknown, action: () => T): T {
  const original = owner[key];
  owner[key] = standIn as O[K];
  try {
    return action();
  } finally {
    owner[key] = original;
  }
}

function captureImports(): Imports {
  const captured: Imports = { wbg: {} };
  class StandIn {
    readonly exports = exports;
    constructor(_: WebAssembly.Module, given: Imports) {
      Object.assign(captured.wbg, given.wbg);
    }
  }
  replacing(WebAssembly, "Instance", StandIn, () => initSync({ module }));

  const entriesOfMap = (map: Map<unknown, unknown>) => [...map];
  for (const [name, original] of Object.entries(captured.wbg)) {
    // Integers arrive as bigints, so every number is a float, 1.0 included.
    if (name.startsWith("__wbg_isSafeInteger_")) captured.wbg[name] = () => false;
    // A panic is reported as an error, not printed.
    if (name.startsWith("__wbg_error_")) captured.wbg[name] = () => {};
    // Tables arrive as maps, whose keys may be integers.
    if (name.startsWith("__wbg_entries_")) {
      captured.wbg[name] = (handle) => replacing(Object, "entries", entriesOfMap, () => original(handle));
    }
  }
  return captured;
}

function restart(): void {
  // Their finalizers would free addresses in the new instance.
  for (const environment of alive) (environment as unknown as { __destroy_into_raw(): void }).__destroy_into_raw();
  alive.clear();
  // This detaches the old buffer, which makes the bindings drop their views of it.
  (exports.memory as WebAssembly.Memory | undefined)?.grow(0);
  Object.assign(exports, new WebAssembly.Instance(module, imports).exports);
}

restart();

export function createEnvironment(): Environment {
  const environment = new Environment();
  alive.add(environment);
  return environment;
}

export function isAlive(environment: Environment | undefined): environment is Environment {
  return environment !== undefined && alive.has(environment);
}

export function freeEnvironment(environment: Environment | undefined): void {
  if (environment && alive.delete(environment)) environment.free();
}

/** Runs calls into the engine. After a trap it starts a new instance, in which no environment is alive. */
export function guarded<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof WebAssembly.RuntimeError || error instanceof RangeError)) {
      throw new InvalidInput(
        describeError(error).replace("engine ran out of fuel", "the template takes too many steps"),
      );
    }
    restart();
    throw new InvalidInput("the template cannot be rendered: its recursion is too deep, or a value is out of range");
  }
}
