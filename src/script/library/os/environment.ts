import { toArrayBuffer } from "bun:ffi";
import type { LuaString } from "../../vm/values.ts";

/** A variable, byte for byte. */
export function environmentVariable(name: string): LuaString | undefined {
  const value = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
  if (!value || /^[ -~]*$/.test(value)) return value;
  // JavaScript has replaced any bytes that are not UTF-8. This is rare, and start-up should not pay for it.
  const { libc, cString } = require("./libc.ts") as typeof import("./libc.ts");
  const start = libc?.getenv(cString(name));
  return libc && start ? new Uint8Array(toArrayBuffer(start, 0, libc.strlen(start))).slice() : value;
}
