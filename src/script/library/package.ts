import { accessSync, constants, statSync } from "node:fs";
import { dirname, sep } from "node:path";
import { InvalidInput } from "../../base/errors.ts";
import { log } from "../../base/log.ts";
import type { HostModule } from "../vm/host.ts";
import { readLuaSource } from "../vm/source.ts";
import { type LuaValue, Results } from "../vm/values.ts";
import { bytesArgument, stringArgument } from "./arguments.ts";
import { environmentVariable } from "./os/environment.ts";

const PREFIXES: Partial<Record<NodeJS.Platform, string[]>> = {
  linux: ["/usr/local", "/usr"],
  darwin: ["/usr/local", "/opt/homebrew"],
};

function defaultPaths(): [path: string, cpath: string] {
  const prefixes = PREFIXES[process.platform] ?? [];
  const shared = prefixes.map((prefix) => `${prefix}/share/lua/5.4`);
  const compiled = prefixes.map((prefix) => `${prefix}/lib/lua/5.4`);
  const sources = [...shared.toSpliced(1, 0, ...compiled.slice(0, 1)), "."];
  if (process.platform === "linux") {
    compiled.splice(1, 0, `/usr/lib/${process.arch === "x64" ? "x86_64" : "aarch64"}-linux-gnu/lua/5.4`);
    compiled.push("/usr/lib64/lua/5.4");
  }
  return [
    sources.map((folder) => `${folder}${sep}?.lua;${folder}${sep}?${sep}init.lua`).join(";"),
    [...compiled, "."].map((folder) => `${folder}${sep}?.${process.platform === "win32" ? "dll" : "so"}`).join(";"),
  ];
}

function isSameFile(one: Buffer, other: Buffer): boolean {
  try {
    const [a, b] = [statSync(one, { bigint: true }), statSync(other, { bigint: true })];
    return a.dev === b.dev && a.ino === b.ino;
  } catch {
    return false;
  }
}

// Every script loads this file as it starts, and most never read another.
const failures = () => require("./os/failures.ts") as typeof import("./os/failures.ts");

const packageLibrary: HostModule = ({ noteSource }) => {
  const loads = new Map<LuaValue, PromiseWithResolvers<void>>();

  return {
    getenv(name) {
      const text = stringArgument(name, "the name");
      return typeof text === "string" ? environmentVariable(text) : undefined;
    },
    defaultPaths: () => new Results(...defaultPaths()),
    folderOf: (path) => dirname(String(path)) + sep,
    isReadable(path) {
      // A module that is missing now may be saved later.
      if (typeof path === "string") noteSource(path);
      try {
        accessSync(bytesArgument(path, "the path"), constants.R_OK);
        return true;
      } catch {
        return false;
      }
    },
    isSameFile: (one, other) => isSameFile(bytesArgument(one, "the path"), bytesArgument(other, "the path")),
    warn(text) {
      log.warn(bytesArgument(text, "the text").toString());
    },
    readSource(path) {
      if (typeof path === "string") noteSource(path);
      const { reportingFailure, systemPath } = failures();
      return reportingFailure(() => {
        try {
          return readLuaSource(systemPath(path));
        } catch (error) {
          if (error instanceof InvalidInput) return new Results(undefined, error.message);
          throw error;
        }
      })();
    },
    awaitLoad(id) {
      const load = loads.get(id) ?? Promise.withResolvers<void>();
      loads.set(id, load);
      return load.promise;
    },
    finishLoad(id) {
      loads.get(id)?.resolve();
      loads.delete(id);
    },
  };
};

export default packageLibrary;
