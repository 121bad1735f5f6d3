import { type MaybePromise, nextTurn } from "../../base/async.ts";
import type { Subscriber, Verdict } from "../../hub/hooks.ts";
import type { Message } from "../../sse/message.ts";
import type { HostValue, LuaTable, LuaValue } from "../vm/values.ts";
import { LuaError, type Vm } from "../vm/vm.ts";
import { messageFromLua, messageToLua } from "./messages.ts";

// One code for each subscriber, as in lua/runtime/fanout.lua. Some have a detail in a list of their own.
const SKIP = 0;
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
    private readonly events: FanoutEvents,
  ) {}

  /** `pub` is a handle from the `publish` task, or the fields of a table. */
  run(pub: HostValue, message: Message, audience: readonly Subscriber[]): MaybePromise<Verdict>[] {
    if (audience.length === 0) return [];
    const ids = audience === this.lastAudience ? undefined : audience.map((subscriber) => subscriber.id);
    const [codes, details] = this.vm.call("message", pub, messageToLua(message), ids) as [string, LuaTable];
    this.lastAudience = audience;

    const verdicts: MaybePromise<Verdict>[] = [];
    let detail = 0;
    let changed: Verdict = false;
    for (let i = 0; i < codes.length; i++) {
      const code = codes.charCodeAt(i);
      if (code === CHANGED) changed = this.toVerdict(details.list[detail++]);
      if (code === FAILED) this.events.failed(new LuaError(details.list[detail++], String(details.list[detail++])));
      if (code === WAITING) verdicts.push(this.seeThrough(details.list[detail++] as bigint));
      else if (code === FAILED) verdicts.push("failed");
      else verdicts.push(code === CHANGED || code === CHANGED_AS_BEFORE ? changed : code === DELIVER);
    }
    // A runaway cuts the loop short. The rest get a turn each, or one bad message would freeze the server for all.
    for (const subscriber of audience.slice(codes.length)) verdicts.push(this.postpone(pub, message, subscriber));
    return verdicts;
  }

  private postpone(pub: HostValue, message: Message, subscriber: Subscriber): Promise<Verdict> {
    this.postponed = this.postponed.then(nextTurn);
    return this.postponed
      .then(() => subscriber.isReceiving && (this.run(pub, message, [subscriber])[0] ?? false))
      .catch((error) => this.fail(error));
  }

  private seeThrough(ticket: bigint): Promise<Verdict> {
    const verdict = this.vm.resume(ticket).then(
      ([code, changed]) => (Number(code) === CHANGED ? this.toVerdict(changed) : Number(code) !== SKIP),
      (error) => this.fail(error),
    );
    this.events.waits(verdict);
    return verdict;
  }

  private toVerdict(changed: LuaValue): Verdict {
    try {
      return messageFromLua(changed);
    } catch (error) {
      return this.fail(error);
    }
  }

  private fail(error: unknown): Verdict {
    this.events.failed(error);
    return "failed";
  }
}
