import { createNativeEngine } from "../../src/script/vm/engine/native.ts";
import { type Launch, type Program, run } from "./program.ts";
import { type Server, serve } from "./server.ts";

/** A way of running Lua. Suites about scripts run once for each: `describe.each(engines)("… ($name)", …)`. */
export interface Engine {
  name: string;
  /** Starts a server with the script. */
  serve(script: string | Uint8Array, launch?: Launch): Promise<Server>;
  /** Runs the program with the script until it ends. */
  run(script: string | Uint8Array, launch?: Launch): Promise<Program>;
}

function engine(name: string, flags: string[]): Engine {
  const withScript = (script: string | Uint8Array, launch: Launch = {}): Launch => ({
    ...launch,
    script,
    args: [...flags, ...(launch.args ?? [])],
  });
  return {
    name,
    serve: (script, launch) => serve(withScript(script, launch)),
    run: (script, launch) => run(withScript(script, launch)),
  };
}

export const embeddedLua = engine("embedded Lua", []);
export const systemLua = engine("system Lua", ["--unsafe-script"]);

const probe = createNativeEngine();
probe?.close();
/** Without it, --unsafe-script falls back to the embedded engine; tests/modules/native.test.ts says so. */
export const hasSystemLua = probe !== undefined;

export const engines = hasSystemLua ? [embeddedLua, systemLua] : [embeddedLua];
