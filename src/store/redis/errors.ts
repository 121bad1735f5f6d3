import { describeError } from "../../base/errors.ts";
import { StoreUnavailable } from "../store.ts";

// How the scripts begin their own refusals.
export const FOREIGN = /^FOREIGN /;
export const CHANGED = /^CHANGED /;

/** Tells whether Redis refused a script before running any of it, in a way that only a new session can mend. */
export function needsNewSession(error: unknown): boolean {
  return /^(CHANGED|MOVED|ASK|TRYAGAIN) /.test(describeError(error));
}

export function unavailable(error: unknown): StoreUnavailable {
  if (error instanceof StoreUnavailable) return error;
  const problem = describeError(error).replace(/ script: .*/, "");
  return new StoreUnavailable(`the store is unavailable: Redis: ${problem.replace(CHANGED, "")}`);
}

export function unreachable(): StoreUnavailable {
  return new StoreUnavailable("the store is unavailable: Redis cannot be reached");
}
