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

export const engines = [engine("embedded Lua", [])];
