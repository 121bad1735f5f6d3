import { constants } from "node:os";
import { getSystemErrorMap } from "node:util";
import type { HostFunction, HostResult } from "../../vm/host.ts";
import { type LuaValue, Results } from "../../vm/values.ts";
import { bytesArgument } from "../arguments.ts";
import { libc } from "./libc.ts";

const NUMBERS: Record<string, number | undefined> = constants.errno;

/** An error like those of `node:fs`, by its name or its number. */
export function systemError(cause: string | number): Error {
  const code = Object.keys(NUMBERS).find((name) => name === cause || NUMBERS[name] === cause) ?? "EIO";
  return Object.assign(new Error(code), { code });
}

function describe(code: string, errno: number): string {
  if (libc) return String(libc.strerror(errno));
  const text = [...getSystemErrorMap().values()].find(([name]) => name === code)?.[1] ?? code;
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** Turns what the system refuses into Lua's `nil, reason, errno`. Any other error is raised. */
export function reportingFailure(call: (...args: LuaValue[]) => HostResult): HostFunction {
  return (...args) => {
    try {
      return call(...args);
    } catch (error) {
      const { code = "" } = error as NodeJS.ErrnoException;
      const errno = NUMBERS[code];
      if (errno === undefined) throw error;
      return new Results(undefined, describe(code, errno), BigInt(errno));
    }
  };
}

/** A path or a command. C would cut it at a NUL, and act on something other than what was named. */
export function systemText(value: LuaValue): Buffer {
  const bytes = bytesArgument(value, "the name");
  if (bytes.includes(0)) throw systemError("EINVAL");
  return bytes;
}

export function systemPath(value: LuaValue): Buffer {
  const path = systemText(value);
  if (path.length === 0) throw systemError("ENOENT");
  return path;
}
