import type { Hooks } from "./hooks.ts";
import type { Output } from "./output/outbox.ts";
import type { History } from "./replay/history.ts";
import type { Scheduler } from "./replay/scheduler.ts";
import type { Follower, Tail } from "./tail.ts";

/** What all streams share. */
export interface Parts<T extends Follower = Follower> extends Output {
  readonly tail: Tail<T>;
  readonly scheduler: Scheduler;
  /** With a store. */
  readonly history?: History;
  /** With a script. */
  readonly hooks?: Hooks;
}
