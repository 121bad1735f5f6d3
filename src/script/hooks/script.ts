import { after, type MaybePromise, within } from "../../base/async.ts";
import { describeError, Failure } from "../../base/errors.ts";
import { type Draft, Refusal, type RequestInfo, type Subscriber, type Verdict } from "../../hub/hooks.ts";
import type { Stats } from "../../hub/stats.ts";
import { RequestOrigin } from "../../hub/stored-pub.ts";
import type { Message } from "../../sse/message.ts";
import { isEmpty } from "../../sse/message.ts";
import type { Change, Member } from "../../store/peers.ts";
import { findHostModule } from "../library/index.ts";
import { decodeJson } from "../library/json/decode.ts";
import type { Engine } from "../vm/engine/engine.ts";
import { createEngine } from "../vm/engine/index.ts";
import { readLuaSource } from "../vm/source.ts";
import type { HostValue, Latin1, LuaTable, LuaValue } from "../vm/values.ts";
import { Vm } from "../vm/vm.ts";
import { Fanout } from "./fanout.ts";
import { describeHookError, HookErrorLog } from "./hook-errors.ts";
import { messageFromLua, messageToLua } from "./messages.ts";
import { Origins } from "./origins.ts";
import { packRequest } from "./requests.ts";
import { BOOTSTRAP, runtimeModule } from "./runtime-module.ts";
import { type Surroundings, tinysseModule } from "./tinysse-module.ts";

export interface ScriptConfig {
  scriptTick: number;
  scriptTimeout: number;
  /** The same for loading and `startup`. By default they have no limit. */
  startTimeout?: number;
  unsafeScript: boolean;
  /** The argument of `startup`. */
  cli: HostValue;
}

// How long a replaced state may finish what it is waiting for.
const RETIRING_TICK_MS = 1000;
const RETIRING_HOOKS_MS = 60_000;

const SCRIPT_FAILED = new Refusal(500, "the script failed; the server's log has the cause");

function refusal(status: LuaValue, reason: LuaValue, fallback: string): Refusal {
  return new Refusal(Number(status ?? 403), String(reason ?? fallback));
}

/** A token's info may be JSON that Lua cannot hold, such as one nested too deeply. */
function readInfo(info: string): LuaValue {
  try {
    return decodeJson(info);
  } catch {
    return undefined;
  }
}

/** The script in one Lua state, as the hooks that the hub and the routes call. */
export class Script {
  /** The file and line of each hook that is defined. */
  private defined = new Map<LuaValue, LuaValue>();
  private readonly stats: Stats;
  private readonly errors: HookErrorLog;
  private readonly waitingCalls = new Set<Promise<unknown>>();
  private readonly fanout: Fanout;
  private readonly vm: Vm;
  private readonly subscribers = new Map<number, Subscriber>();
  private readonly origins = new Origins((entry, args) => this.vm.call(entry, args));
  private cancelTick?: () => void;
  private lastTick = Promise.resolve();
  private ticking = true;

  private constructor(
    engine: Engine,
    path: string,
    private readonly config: ScriptConfig,
    private readonly surroundings: Surroundings,
    noteSource: (path: string) => void,
  ) {
    const { subscribers, origins } = this;
    const listensTo = (change: LuaValue, place: LuaValue): void => void this.defined.set(change, place);
    this.stats = surroundings.hub.stats;
    this.errors = new HookErrorLog(this.stats, (hook) => this.defined.get(hook)?.toString());
    this.vm = new Vm(engine, {
      unsafe: config.unsafeScript,
      timeoutMs: config.scriptTimeout,
      startTimeoutMs: config.startTimeout ?? 0,
      scriptPath: path,
      bootstrap: BOOTSTRAP,
      noteSource,
      findHostModule: (name) => {
        if (name === "tinysse") return tinysseModule(surroundings, { subscribers, origins, listensTo });
        return name === "runtime" ? runtimeModule(() => this.vm.claimRunner(), this.origins) : findHostModule(name);
      },
    });
    this.fanout = new Fanout(this.vm, this.origins, {
      failed: (error) => this.errors.report("message", error),
      waits: (call) => this.track(call),
    });
  }

  /** Runs the file in a fresh Lua state. */
  static async load(
    path: string,
    config: ScriptConfig,
    surroundings: Surroundings,
    noteSource: (path: string) => void,
  ): Promise<Script> {
    noteSource(path);
    let source: Uint8Array;
    try {
      source = readLuaSource(path);
    } catch (error) {
      throw new Failure(`cannot read the script ${path}: ${describeError(error)}`);
    }
    const script = new Script(await createEngine(config.unsafeScript), path, config, surroundings, noteSource);
    await script.prepare("the script did not load", "load", source, path);
    return script;
  }

  get hasSubscribers(): boolean {
    return this.subscribers.size > 0;
  }

  start(): Promise<void> {
    return this.prepare("startup hook failed", "startup", this.config.cli);
  }

  startTicking(): void {
    if (this.ticking && this.defines("tick")) this.lastTick = this.tick(1n);
  }

  stopTicking(): void {
    this.ticking = false;
    this.cancelTick?.();
  }

  /** Resolves once no hook but `tick` is waiting. */
  async idle(): Promise<void> {
    while (this.waitingCalls.size > 0) await Promise.all(this.waitingCalls);
  }

  /** Closes a state that another has replaced, once its hooks are done. */
  async retire(): Promise<void> {
    await within(RETIRING_TICK_MS, this.lastTick);
    await within(RETIRING_HOOKS_MS, this.idle());
    this.origins.saveAll();
    this.close();
  }

  close(): void {
    this.stopTicking();
    this.errors.summarize();
    this.vm.close();
  }

  defines(hook: string): boolean {
    return this.defined.has(hook);
  }

  publish(request: RequestInfo, message: Message): MaybePromise<Draft | Refusal | undefined> {
    if (!this.defines("publish") && !this.defines("message")) {
      return isEmpty(message) ? undefined : { message, origin: new RequestOrigin(request) };
    }
    const origin = this.origins.reserve(request);
    const { channel, id, event, data, comment } = message;
    return this.invoke<Draft | Refusal | undefined>(
      "publish",
      [origin.handle, packRequest(request), channel, id, event, data, comment, message.update && messageToLua(message)],
      (results) => {
        const verdict = results[0];
        if (verdict === true && !isEmpty(message)) return { message, origin };
        if (verdict && verdict !== true) return { message: this.checked(messageFromLua(verdict)), origin };
        origin.release();
        return verdict === false ? refusal(results[1], results[2], "message rejected by script") : undefined;
      },
      () => {
        origin.release();
        return SCRIPT_FAILED;
      },
    );
  }

  subscribe(subscriber: Subscriber, request: Latin1): MaybePromise<Refusal | undefined> {
    this.subscribers.set(subscriber.id, subscriber);
    return this.invoke(
      "subscribe",
      [subscriber.id, request],
      ([accepted, status, reason]) => (accepted ? undefined : refusal(status, reason, "subscribe rejected by script")),
      () => SCRIPT_FAILED,
    );
  }

  catchup(subscriber: Subscriber, lastEventId: string | undefined): MaybePromise<Message[] | undefined> {
    return this.invoke(
      "catchup",
      [subscriber.id, lastEventId],
      ([messages]) => (messages as LuaTable).list.map(messageFromLua),
      () => undefined,
    );
  }

  message(draft: Draft, subscribers: readonly Subscriber[]): MaybePromise<Verdict>[] {
    const began = performance.now();
    try {
      return this.fanout.run(draft, subscribers);
    } catch (error) {
      this.errors.report("message", error);
      return subscribers.map(() => "failed");
    } finally {
      this.stats.hookRan("message", began, subscribers.length);
    }
  }

  timeout(subscriber: Subscriber, elapsedMs: number): MaybePromise<number | undefined> {
    if (!this.defines("timeout")) return undefined;
    return this.invoke(
      "timeout",
      [subscriber.id, BigInt(Math.floor(elapsedMs))],
      ([retry]) => (retry === undefined ? undefined : Number(retry)),
      () => undefined,
    );
  }

  unsubscribe(subscriber: Subscriber): MaybePromise<void> {
    if (!this.subscribers.delete(subscriber.id)) return;
    const nothing = (): void => {};
    return this.invoke("unsubscribe", [subscriber.id], nothing, nothing);
  }

  memberChanged(change: Change, { channel, user, info }: Member): MaybePromise<void> {
    if (!this.defines(change)) return;
    const nothing = (): void => {};
    return this.invoke(change, [channel, user, info && readInfo(info)], nothing, nothing);
  }

  /** Topics that the script has spoilt are its fault, and not the publisher's. */
  private checked(message: Message): Message {
    if (message.update) this.surroundings.updates?.check(message.update.topics);
    return message;
  }

  /** Runs a task that must succeed, and learns from it which hooks there are. */
  private async prepare(problem: string, task: string, ...args: HostValue[]): Promise<void> {
    try {
      const [places] = await this.vm.run(task, args);
      this.defined = (places as LuaTable).fields;
    } catch (error) {
      this.close();
      throw new Failure(`${problem}: ${describeHookError(error)}`);
    }
  }

  private async tick(count: bigint): Promise<void> {
    const began = performance.now();
    try {
      await this.vm.run("tick", [count]);
    } catch (error) {
      if (this.ticking) this.errors.report("tick", error);
    }
    this.stats.hookRan("tick", began);
    if (this.ticking)
      this.cancelTick = after(this.config.scriptTick, () => {
        this.lastTick = this.tick(count + 1n);
      });
  }

  /** Runs a hook and reads its results. If either fails, the error is logged and `failed` gives the answer. */
  private invoke<T>(
    hook: string,
    args: HostValue[],
    read: (results: LuaValue[]) => T,
    failed: () => T,
  ): MaybePromise<T> {
    const began = performance.now();
    const timed = (answer: T): T => {
      if (this.defines(hook)) this.stats.hookRan(hook, began);
      return answer;
    };
    const fail = (error: unknown): T => {
      this.errors.report(hook, error);
      return failed();
    };
    try {
      const results = this.vm.run(hook, args);
      return results instanceof Promise ? this.track(results.then(read).catch(fail).then(timed)) : timed(read(results));
    } catch (error) {
      return timed(fail(error));
    }
  }

  private track<T>(call: Promise<T>): Promise<T> {
    this.waitingCalls.add(call);
    void call.then(() => this.waitingCalls.delete(call));
    return call;
  }
}
