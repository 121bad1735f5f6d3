import { describeError } from "../../base/errors.ts";
import { log } from "../../base/log.ts";
import type { Stats } from "../../hub/stats.ts";
import { LuaError } from "../vm/vm.ts";

const WINDOW_MS = 5000;
const MAX_LINES_PER_WINDOW = 50;
const MAX_MESSAGE_LENGTH = 4000;
const SCRIPT_PLACE = /(?<!\[tinysse\] [\w/.]*):\d+:/;

/** A hook's error on one line, with the script's own frames of the traceback. */
export function describeHookError(error: unknown): string {
  const message = describeError(error).slice(0, MAX_MESSAGE_LENGTH);
  const lines = error instanceof LuaError ? error.traceback.split("\n\t").slice(1) : [];
  const frames = lines.filter((line) => !line.includes("[tinysse]") && !line.startsWith("(...tail calls"));
  return frames.length > 0 ? `${message} (stack traceback: ${frames.join("; ")})` : message;
}

/** Logs each error once, and then only how often it recurs: one message can fail for every subscriber. */
export class HookErrorLog {
  private readonly repeats = new Map<string, number>();
  private unlisted = 0;
  private timer?: Timer;

  constructor(
    private readonly stats: Stats,
    private readonly placeOf: (hook: string) => string | undefined,
  ) {}

  report(hook: string, error: unknown): void {
    const described = describeHookError(error);
    // A tail call leaves no trace of the script, and neither does a result that is checked after the hook has returned.
    const place = SCRIPT_PLACE.test(described) ? undefined : this.placeOf(hook);
    const text = place ? `${place}: ${described}` : described;
    this.stats.hookFailed(hook, text);
    const line = `${hook} hook failed: ${text}`;
    const repeats = this.repeats.get(line);
    if (repeats !== undefined) {
      this.repeats.set(line, repeats + 1);
    } else if (this.repeats.size < MAX_LINES_PER_WINDOW) {
      this.repeats.set(line, 0);
      log.error(line);
    } else this.unlisted++;
    this.timer ??= setTimeout(() => this.summarize(), WINDOW_MS).unref();
  }

  summarize(): void {
    for (const [line, repeats] of this.repeats) if (repeats > 0) log.error(`${repeats} more times: ${line}`);
    if (this.unlisted > 0) log.error(`${this.unlisted} further hook errors were not logged`);
    this.repeats.clear();
    this.unlisted = 0;
    clearTimeout(this.timer);
    this.timer = undefined;
  }
}
