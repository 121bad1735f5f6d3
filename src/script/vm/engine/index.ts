import { log } from "../../../base/log.ts";
import type { Engine } from "./engine.ts";

/** The embedded engine, unless the script may load C modules and the system has a Lua that can. */
export async function createEngine(unsafe: boolean): Promise<Engine> {
  if (unsafe) {
    const native = (await import("./native.ts")).createNativeEngine();
    if (native) return native;
    const where = process.env.TINYSSE_LIBLUA ? `at TINYSSE_LIBLUA (${process.env.TINYSSE_LIBLUA})` : "on this system";
    log.warn(
      `--unsafe-script: there is no Lua 5.4 shared library ${where}, so the embedded engine runs the script and ` +
        "C modules cannot load. Install one (Debian: liblua5.4-0), or set TINYSSE_LIBLUA to its path.",
    );
  }
  return (await import("./wasm.ts")).createWasmEngine();
}
