import { type MaybePromise, nextTurn } from "../../base/async.ts";
import { describeError } from "../../base/errors.ts";
import { Converter, SLOTS } from "./convert.ts";
import { type Engine, FIRST_UPVALUE, REGISTRY, RETURNED, type State, YIELDED } from "./engine/engine.ts";
import type { HostContext, HostFunction, HostModule, HostResult } from "./host.ts";
import { type HostValue, type LuaValue, Results } from "./values.ts";

/** An error that Lua raised. */
export class LuaError extends Error {
  constructor(
    message: LuaValue,
    readonly traceback = "",
  ) {
    super(String(message));
  }
}

export interface VmOptions {
  unsafe: boolean;
  timeoutMs: number;
  startTimeoutMs: number;
  scriptPath: string;
  /** The source of lua/runtime/init.lua. */
  bootstrap: string;
  noteSource(path: string): void;
  findHostModule(name: string): HostModule | undefined;
}

interface Binding {
  name: string;
  call: HostFunction;
}

function toList(result: HostResult): HostValue[] {
  if (result instanceof Results) return result.values;
  return result === undefined ? [] : [result];
}

/** One Lua state with the runtime loaded: calls into it, calls out of it, and tasks that wait. */
export class Vm {
  private readonly converter: Converter;
  private readonly callback: number;
  // Index 0 is `bind`, the one function that the runtime starts with.
  private readonly bindings: Binding[] = [{ name: "bind", call: () => {} }];
  private readonly modules = new Map<string, Record<string, HostFunction>>();
  private readonly entrySlots = new Map<string, bigint>();
  private readonly tickets = new Map<bigint, Promise<HostValue[]>>();
  private readonly cleanUps: (() => void)[] = [];
  private readonly context: HostContext;
  private readonly waitingTasks = new Set<(reason: Error) => void>();
  /** A coroutine that has returned can start anew, which takes far less than making one. */
  private runner?: State;
  private isRunnerClaimed = false;
  private lastTicket = 0n;
  private closed = false;

  constructor(
    private readonly engine: Engine,
    private readonly options: VmOptions,
  ) {
    const { api, main } = engine;
    this.context = { noteSource: options.noteSource, onClose: (cleanUp) => this.cleanUps.push(cleanUp) };
    this.converter = new Converter(engine);
    this.callback = engine.createCallback((L) => this.serveCall(L));
    engine.load(main, options.bootstrap, "=[tinysse] runtime/init");
    this.pushBinding(main, 0);
    const { unsafe, timeoutMs, startTimeoutMs, scriptPath } = options;
    const limits = { timeout_ms: timeoutMs, start_timeout_ms: startTimeoutMs };
    this.converter.pushAll(main, [{ unsafe, native: engine.isNative, ...limits, script_path: scriptPath }]);
    if (api.lua_pcallk(main, 2, 0, 0, 0, 0) !== 0) throw new LuaError(engine.readString(main, -1));
  }

  /** Calls one of the runtime's entry points. */
  call(entry: string, args: readonly HostValue[]): LuaValue[] {
    if (this.closed) throw new LuaError("the script has been unloaded");
    return this.callSlot(this.slotOf(entry), performance.now(), args);
  }

  /** Runs one of the runtime's tasks. Only one that waits costs a promise. */
  run(task: string, args: readonly HostValue[]): MaybePromise<LuaValue[]> {
    if (this.closed) throw new LuaError("the script has been unloaded");
    const { engine, converter } = this;
    const slot = this.slotOf(task);
    const L = this.runner ?? this.newRunner();
    // Unless the task returns, and has not claimed its coroutine, the next needs a new one.
    this.runner = undefined;
    this.isRunnerClaimed = false;
    engine.api.lua_rawgeti(L, REGISTRY, slot);
    converter.push(L, performance.now());
    converter.pushAll(L, args);
    const status = engine.resume(L, args.length + 1);
    if (status !== RETURNED) return this.settle(L, status === YIELDED);
    const results = converter.readAll(L, 1);
    engine.api.lua_settop(L, 0);
    if (!this.isRunnerClaimed) this.runner = L;
    return results;
  }

  /** The running task keeps its coroutine, because something will know it by that. */
  claimRunner(): void {
    this.isRunnerClaimed = true;
  }

  /** Sees a task that waits for `ticket` through to its end. */
  async resume(ticket: bigint): Promise<LuaValue[]> {
    let outcome: LuaValue[] = [ticket];
    while (typeof outcome[0] === "bigint") {
      const reply = await this.redeem(outcome[0]);
      // Without this, a loop around something that is always ready would starve the sockets.
      await nextTurn();
      outcome = this.call("resume", [outcome[0], ...reply]);
    }
    return unpack(outcome);
  }

  /** Frees the state. Tasks that still wait fail. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.engine.close();
    for (const cleanUp of this.cleanUps) cleanUp();
    for (const reject of this.waitingTasks) reject(new LuaError("the script has been unloaded"));
  }

  private slotOf(name: string): bigint {
    const known = this.entrySlots.get(name);
    if (known) return known;
    const slot = SLOTS.firstEntry - BigInt(this.entrySlots.size);
    this.callSlot(SLOTS.defineEntry, name, [slot]);
    this.entrySlots.set(name, slot);
    return slot;
  }

  private newRunner(): State {
    const { api, main } = this.engine;
    this.call("new_runner", []);
    api.lua_rawgeti(main, REGISTRY, SLOTS.runner);
    const runner = api.lua_tothread(main, -1);
    api.lua_settop(main, -2);
    return runner;
  }

  /** Hands Lua a task that waits or has failed. Its ticket or its error is on top of its stack. */
  private settle(L: State, hasYielded: boolean): MaybePromise<LuaValue[]> {
    const { api, main } = this.engine;
    const outcome = this.callOnMain(SLOTS.settle, () => {
      const count = hasYielded ? Math.min(api.lua_gettop(L), 2) : 1;
      this.converter.push(main, hasYielded);
      api.lua_xmove(L, main, count);
      return count + 1;
    });
    return typeof outcome[0] === "bigint" ? this.resume(outcome[0]) : unpack(outcome);
  }

  private callSlot(slot: bigint, first: HostValue, rest: readonly HostValue[]): LuaValue[] {
    return this.callOnMain(slot, () => {
      this.converter.push(this.engine.main, first);
      this.converter.pushAll(this.engine.main, rest);
      return rest.length + 1;
    });
  }

  private callOnMain(slot: bigint, pushArguments: () => number): LuaValue[] {
    const { api, main } = this.engine;
    const top = api.lua_gettop(main);
    try {
      api.lua_rawgeti(main, REGISTRY, slot);
      const failed = api.lua_pcallk(main, pushArguments(), -1, 0, 0, 0) !== 0;
      const results = this.converter.readAll(main, top + 1);
      if (failed) throw new LuaError(results[0]);
      return results;
    } finally {
      api.lua_settop(main, top);
    }
  }

  private redeem(ticket: bigint): Promise<HostValue[]> {
    const { promise, resolve, reject } = Promise.withResolvers<HostValue[]>();
    this.waitingTasks.add(reject);
    void this.tickets.get(ticket)?.then((reply) => {
      this.waitingTasks.delete(reject);
      resolve(reply);
    });
    this.tickets.delete(ticket);
    return promise;
  }

  private serveCall(L: State): number {
    const { api } = this.engine;
    const id = api.lua_tonumberx(L, FIRST_UPVALUE, 0);
    // A negative id stands for the same function called as a method, whose `self` the host has no use for.
    const { name, call } = this.bindings[Math.abs(id)] as Binding;
    const top = api.lua_gettop(L);
    try {
      const args = this.converter.readAll(L, id < 0 ? 2 : 1);
      if (id === 0) return this.bind(L, args);
      const result = call(...args);
      const values = result instanceof Promise ? [this.issueTicket(name, result)] : toList(result);
      this.converter.pushAll(L, values);
      return values.length;
    } catch (error) {
      // Anything else is the embedded engine unwinding its own stack.
      if (!(error instanceof Error)) throw error;
      api.lua_settop(L, top);
      return this.raise(L, `${name}: ${error.message}`);
    }
  }

  /** Leaves a to-be-closed value that raises once this call has returned, so no long jump crosses JavaScript. */
  private raise(L: State, message: string): number {
    const { api } = this.engine;
    api.lua_createtable(L, 1, 0);
    this.engine.pushString(L, message);
    api.lua_rawseti(L, -2, 1n);
    api.lua_rawgeti(L, REGISTRY, SLOTS.raiser);
    api.lua_setmetatable(L, -2);
    api.lua_toclose(L, -1);
    return 0;
  }

  private issueTicket(name: string, work: Promise<HostResult>): bigint {
    const reply = work.then(
      (result) => [true, ...toList(result)],
      (error) => [false, `${name}: ${describeError(error)}`],
    );
    this.tickets.set(++this.lastTicket, reply);
    return this.lastTicket;
  }

  /** `bind(module, function, name in errors, is a method)` gives Lua a host function. */
  private bind(L: State, [moduleName, functionName, name, isMethod]: LuaValue[]): number {
    const key = String(moduleName);
    const module = this.modules.get(key) ?? this.options.findHostModule(key)?.(this.context);
    const call = module?.[String(functionName)];
    if (!module || !call) throw new Error(`the host has no function ${key}.${functionName}`);
    this.modules.set(key, module);
    const id = this.bindings.push({ name: String(name ?? `${key}.${functionName}`), call }) - 1;
    this.pushBinding(L, isMethod ? -id : id);
    return 1;
  }

  private pushBinding(L: State, id: number): void {
    this.engine.api.lua_pushnumber(L, id);
    this.engine.api.lua_pushcclosure(L, this.callback, 1);
  }
}

function unpack(outcome: LuaValue[]): LuaValue[] {
  if (!outcome.shift()) throw new LuaError(outcome[0], String(outcome[1]));
  return outcome;
}
