import type { HostModule } from "../vm/host.ts";

/** A module that is part of the executable. Its file exports this by default, and index.ts lists that file. */
export interface BuiltIn {
  /** The source of what `require` runs. */
  lua: string;
  /** The LuaLS definitions that `tinysse init` writes. */
  types: string;
  /** What the Lua half reaches with `runtime.bind(NAME, ...)`. */
  host?: HostModule;
  /** Further Lua files, by what follows `NAME.` in their names. Those meant for scripts have definitions. */
  parts?: Record<string, { lua: string; types?: string }>;
  /** Whether it holds no resources, so that `--script-timeout` may stop it anywhere. */
  isLibrary?: boolean;
}
