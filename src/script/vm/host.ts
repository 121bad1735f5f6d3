import type { HostValue, LuaValue, Results } from "./values.ts";

export type HostResult = HostValue | Results | void;

/**
 * A function that Lua calls. What it throws becomes a Lua error at the script's line, with the function's name in
 * front. If it gives a promise, Lua gets a ticket for `tasks.waiting`.
 */
export type HostFunction = (...args: LuaValue[]) => HostResult | Promise<HostResult>;

/** All that a built-in module sees of the server. */
export interface HostContext {
  /** Registers what to undo when the Lua state is closed. */
  onClose(cleanUp: () => void): void;
  /** To be told of each Lua file before it is read. */
  noteSource(path: string): void;
}

/** The host half of a module, made once for each Lua state that asks for it. */
export type HostModule = (context: HostContext) => Record<string, HostFunction>;
