import type { Subscriber } from "../../hub/hooks.ts";
import type { Hub } from "../../hub/hub.ts";
import type { Origins } from "../hooks/origins.ts";
import type { HostValue, LuaValue, Results } from "../vm/values.ts";

export type HostResult = HostValue | Results | void;

/**
 * A function that Lua calls. What it throws becomes a Lua error at the script's line, with the function's name in
 * front. If it gives a promise, Lua gets a ticket for `runtime.wait`.
 */
export type HostFunction = (...args: LuaValue[]) => HostResult | Promise<HostResult>;

export interface ServerLink {
  readonly hub: Hub;
  /** The subscribers that this state knows, by id. */
  readonly subscribers: ReadonlyMap<number, Subscriber>;
  readonly origins: Origins;
  /** Told of each Lua file before it is read. */
  readonly noteSource: (path: string) => void;
}

export interface HostContext {
  /** The state's link to the server, for the `tinysse` module. */
  readonly server: ServerLink;
  /** Registers what to undo when the Lua state is closed. */
  onClose(cleanUp: () => void): void;
}

/** The host half of a module, made once for each Lua state that asks for it. */
export type HostModule = (context: HostContext) => Record<string, HostFunction>;
