import type { Gap } from "../sse/wire.ts";

/** Why a stream ended. */
export type EndReason =
  "client" | "timeout" | "script" | "token" | "reload" | "stalled" | "gap" | "admin" | "ended" | "shutdown";

export interface HookStats {
  calls: number;
  /** From call to return. Waiting counts, except in `message`. */
  ms: number;
  errors: number;
}

export interface HookError {
  hook: string;
  text: string;
  /** The latest occurrence, in milliseconds since 1970. */
  time: number;
  count: number;
}

const MAX_RECENT_ERRORS = 50;

/** What has happened since the start. Plain numbers, so that counting costs a delivery nothing. */
export class Stats {
  /** Messages that this node accepted. */
  published = 0;
  /** Messages written to sockets, replays included. */
  delivered = 0;
  readonly gaps: Record<Gap["reason"], number> = { slow: 0, error: 0, expired: 0, unknown: 0 };
  readonly disconnects: Record<EndReason, number> = {
    client: 0,
    timeout: 0,
    script: 0,
    token: 0,
    reload: 0,
    stalled: 0,
    gap: 0,
    admin: 0,
    ended: 0,
    shutdown: 0,
  };
  /** By HTTP status. A subscriber that a limit sends away counts under 200. */
  readonly refusals = new Map<number, number>();
  readonly hooks = new Map<string, HookStats>();
  /** Distinct errors, the newest first. */
  recentHookErrors: HookError[] = [];

  refused(status: number): void {
    this.refusals.set(status, (this.refusals.get(status) ?? 0) + 1);
  }

  hookRan(hook: string, since: number, calls = 1): void {
    const stats = this.statsOf(hook);
    stats.calls += calls;
    stats.ms += performance.now() - since;
  }

  hookFailed(hook: string, text: string): void {
    this.statsOf(hook).errors++;
    const known = this.recentHookErrors.find((error) => error.hook === hook && error.text === text);
    const others = this.recentHookErrors.filter((error) => error !== known).slice(0, MAX_RECENT_ERRORS - 1);
    this.recentHookErrors = [{ hook, text, time: Date.now(), count: (known?.count ?? 0) + 1 }, ...others];
  }

  private statsOf(hook: string): HookStats {
    const stats = this.hooks.get(hook) ?? { calls: 0, ms: 0, errors: 0 };
    this.hooks.set(hook, stats);
    return stats;
  }
}
