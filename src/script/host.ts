import type { HostValue, LuaValue, Results } from "./values.ts";

export type HostResult = HostValue | Results | void;

/**
 * A function that Lua calls. What it throws becomes a Lua error at the script's line, with the function's name in
 * front. If it gives a promise, Lua gets a ticket for `runtime.wait`.
 */
export type HostFunction = (...args: LuaValue[]) => HostResult | Promise<HostResult>;

export interface HostContext {
  /** Registers what to undo when the Lua state is closed. */
  onClose(cleanUp: () => void): void;
}

/** The host half of a module, made once for each Lua state that asks for it. */
export type HostModule = (context: HostContext) => Record<string, HostFunction>;
