import { type MaybePromise, nextTurn } from "../../base/async.ts";
import type { Draft, Subscriber, Verdict } from "../../hub/hooks.ts";
import type { LuaTable, LuaValue } from "../vm/values.ts";
import { LuaError, type Vm } from "../vm/vm.ts";
import { messageFromLua } from "./messages.ts";
import type { Origins } from "./origins.ts";

// One code for each subscriber, as in lua/runtime/fanout.lua, where 0 is to skip. Some have a detail in a list of their own.
const DELIVER = 1;
const CHANGED = 2;
const CHANGED_AS_BEFORE = 3;
const WAITING = 4;
const FAILED = 5;

export interface FanoutEvents {
  failed(error: unknown): void;
  /** Told of each call that outlasts the crossing. */
  waits(call: Promise<unknown>): void;
}

/** Runs the `message` hook for many subscribers in one crossing into Lua. */
export class Fanout {
  private lastAudience?: readonly Subscriber[];
  private postponed: Promise<void> = Promise.resolve();

  constructor(
    private readonly vm: Vm,
    private readonly origins: Origins,
    private readonly events: FanoutEvents,
  ) {}

  run(draft: Draft, audience: readonly Subscriber[]): MaybePromise<Verdict>[] {
    if (audience.length === 0) return [];
    if (audience.length === 1) return [this.runForOne(draft, audience[0] as Subscriber)];
    const ids = audience === this.lastAudience ? undefined : audience.map((subscriber) => subscriber.id);
    const args = [this.origins.handleOf(draft), draft.message.id, ids];
    const [codes, details] = this.vm.call("fan_out", args) as [string, LuaTable];
    this.lastAudience = audience;

    const verdicts: MaybePromise<Verdict>[] = [];
    let detail = 0;
    let changed: Verdict = false;
    for (let i = 0; i < codes.length; i++) {
      const code = codes.charCodeAt(i);
      if (code === CHANGED) changed = this.toVerdict(details.list[detail++]);
      if (code === FAILED)
        verdicts.push(this.fail(new LuaError(details.list[detail++], String(details.list[detail++]))));
      else if (code === WAITING) verdicts.push(this.seeThrough(this.vm.resume(details.list[detail++] as bigint)));
      else verdicts.push(code === CHANGED || code === CHANGED_AS_BEFORE ? changed : code === DELIVER);
    }
    // A runaway cuts the loop short. The rest get a turn each, or one bad message would freeze the server for all.
    for (const subscriber of audience.slice(codes.length)) verdicts.push(this.postpone(draft, subscriber));
    return verdicts;
  }

  private runForOne(draft: Draft, { id }: Subscriber): MaybePromise<Verdict> {
    try {
      const results = this.vm.run("message", [this.origins.handleOf(draft), draft.message.id, id]);
      return results instanceof Promise ? this.seeThrough(results) : this.toVerdict(results[0]);
    } catch (error) {
      return this.fail(error);
    }
  }

  private postpone(draft: Draft, subscriber: Subscriber): Promise<Verdict> {
    this.postponed = this.postponed.then(nextTurn);
    return this.postponed.then(() => subscriber.isReceiving && this.runForOne(draft, subscriber));
  }

  private seeThrough(call: Promise<LuaValue[]>): Promise<Verdict> {
    const verdict = call.then(
      ([result]) => this.toVerdict(result),
      (error) => this.fail(error),
    );
    this.events.waits(verdict);
    return verdict;
  }

  private toVerdict(result: LuaValue): Verdict {
    if (!result || result === true) return result === true;
    try {
      return messageFromLua(result);
    } catch (error) {
      return this.fail(error);
    }
  }

  private fail(error: unknown): Verdict {
    this.events.failed(error);
    return "failed";
  }
}
