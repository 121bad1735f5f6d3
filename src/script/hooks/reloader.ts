import { andThen, type MaybePromise, within } from "../../base/async.ts";
import { describeError } from "../../base/errors.ts";
import { log } from "../../base/log.ts";
import type { Draft, Hooks, Refusal, RequestInfo, Subscriber, Verdict } from "../../hub/hooks.ts";
import type { Identity } from "../../hub/identity.ts";
import type { Message } from "../../sse/message.ts";
import type { Change, Member } from "../../store/peers.ts";
import type { Latin1 } from "../vm/values.ts";
import { packRequest } from "./requests.ts";
import { Script, type ScriptConfig } from "./script.ts";
import type { Surroundings } from "./tinysse-module.ts";
import { SourceFiles } from "./watch.ts";

/** How long a reload waits for one subscriber's `unsubscribe`. */
const UNSUBSCRIBE_PATIENCE_MS = 10_000;
/** A script that loops forever as it starts must not take a running server with it. */
const RELOAD_COMPUTE_MS = 5000;
/** How long publishes and the first tick wait for streams to arrive in a new state, which cannot see them until then. */
const MOVES_PATIENCE_MS = 1000;
const RETIRE_POLL_MS = 100;

interface Membership {
  request: Latin1;
  /** Those of its URL. */
  channels: readonly string[];
  /** That of its token. */
  identity: Identity | undefined;
  /** The state that has accepted it. Absent while one is being asked. */
  script?: Script;
}

/**
 * The script across reloads. New requests go to the current Lua state. Each subscriber stays with the state that
 * accepted it until its turn to move comes, in the order of its own messages.
 */
export class Reloader implements Hooks {
  private readonly members = new Map<Subscriber, Membership>();
  private readonly retiring = new Set<Script>();
  private candidate?: Script;
  private moving?: Promise<void>;
  private attempts = 0;
  private stopWatching?: () => void;

  private constructor(
    private current: Script,
    private readonly load: () => Promise<Script>,
    private readonly files: SourceFiles,
  ) {}

  static async load(path: string, config: ScriptConfig, surroundings: Surroundings): Promise<Reloader> {
    const files = new SourceFiles();
    const load = (startTimeout: number): Promise<Script> =>
      Script.load(path, { ...config, startTimeout }, surroundings, (source) => files.note(source));
    const loadAgain = (): Promise<Script> => load(Math.max(config.scriptTimeout, RELOAD_COMPUTE_MS));
    return new Reloader(await load(0), loadAgain, files);
  }

  async start(watch: boolean): Promise<void> {
    await this.current.start();
    this.current.startTicking();
    if (watch) this.stopWatching = this.files.watch(() => void this.reload());
  }

  /** A later reload takes the place of one that is still starting. */
  async reload(): Promise<void> {
    const attempt = this.callOffReload();
    this.files.acceptAll();
    try {
      const script = await this.load();
      if (attempt !== this.attempts) return script.close();
      this.candidate = script;
      await script.start();
      if (attempt === this.attempts) this.switchTo(script);
    } catch (error) {
      if (attempt === this.attempts) log.error(`Reload failed, and the old script goes on: ${describeError(error)}`);
    }
  }

  /** Ends ticks and reloads. The other hooks go on until `close`. */
  stop(): void {
    this.stopWatching?.();
    this.callOffReload();
    this.current.stopTicking();
  }

  idle(): Promise<unknown> {
    return Promise.all([this.current, ...this.retiring].map((script) => script.idle()));
  }

  close(): void {
    for (const script of [this.current, ...this.retiring]) script.close();
  }

  defines(hook: string): boolean {
    return (
      this.current.defines(hook) || (this.retiring.size > 0 && [...this.retiring].some((old) => old.defines(hook)))
    );
  }

  publish(request: RequestInfo, message: Message): MaybePromise<Draft | Refusal | undefined> {
    return this.moving?.then(() => this.current.publish(request, message)) ?? this.current.publish(request, message);
  }

  subscribe(subscriber: Subscriber, request: RequestInfo): MaybePromise<Refusal | undefined> {
    const member: Membership = {
      request: packRequest(request),
      channels: subscriber.patterns,
      identity: subscriber.identity,
      script: undefined,
    };
    this.members.set(subscriber, member);
    return this.ask(subscriber, member);
  }

  catchup(subscriber: Subscriber, lastEventId: string | undefined): MaybePromise<Message[] | undefined> {
    const script = this.members.get(subscriber)?.script;
    return script?.defines("catchup") ? script.catchup(subscriber, lastEventId) : [];
  }

  message(draft: Draft, subscribers: readonly Subscriber[]): MaybePromise<Verdict>[] {
    if (this.retiring.size === 0) return this.current.message(draft, subscribers);
    const verdicts = new Map<Subscriber, MaybePromise<Verdict> | undefined>();
    for (const [script, group] of Map.groupBy(subscribers, (each) => this.members.get(each)?.script)) {
      const answers = script?.defines("message") ? script.message(draft, group) : group.map(() => script !== undefined);
      for (const [index, subscriber] of group.entries()) verdicts.set(subscriber, answers[index]);
    }
    return subscribers.map((subscriber) => verdicts.get(subscriber) ?? false);
  }

  timeout(subscriber: Subscriber, elapsedMs: number): MaybePromise<number | undefined> {
    return this.members.get(subscriber)?.script?.timeout(subscriber, elapsedMs);
  }

  unsubscribe(subscriber: Subscriber): void {
    const script = this.members.get(subscriber)?.script;
    this.members.delete(subscriber);
    void script?.unsubscribe(subscriber);
  }

  memberChanged(change: Change, member: Member): MaybePromise<void> {
    return this.current.memberChanged(change, member);
  }

  private callOffReload(): number {
    this.candidate?.close();
    this.candidate = undefined;
    return ++this.attempts;
  }

  private switchTo(script: Script): void {
    const old = this.current;
    [this.current, this.candidate] = [script, undefined];
    this.retiring.add(old);
    old.stopTicking();
    const moves = [...this.members].map(([subscriber, member]) =>
      subscriber.review(() => this.move(subscriber, member)),
    );
    log.info("Reloaded the script");
    const moving = within(MOVES_PATIENCE_MS, Promise.all(moves)).then(() => {
      if (this.moving === moving) this.moving = undefined;
      script.startTicking();
    });
    this.moving = moving;
    void this.retire(old);
  }

  private async retire(old: Script): Promise<void> {
    do await Bun.sleep(RETIRE_POLL_MS);
    while (old.hasSubscribers);
    await old.retire();
    this.retiring.delete(old);
  }

  private ask(subscriber: Subscriber, member: Membership): MaybePromise<Refusal | undefined> {
    const script = this.current;
    return andThen(script.subscribe(subscriber, member.request), (refusal) => {
      if (refusal || subscriber.state === "closed") {
        void script.unsubscribe(subscriber);
        return refusal;
      }
      member.script = script;
      // A reload may have come while the hook waited.
      return this.move(subscriber, member);
    });
  }

  private move(subscriber: Subscriber, member: Membership): MaybePromise<Refusal | undefined> {
    const old = member.script;
    if (!old || old === this.current) return undefined;
    member.script = undefined;
    const leaving = old.unsubscribe(subscriber);
    return andThen(leaving instanceof Promise ? within(UNSUBSCRIBE_PATIENCE_MS, leaving) : true, () => {
      if (subscriber.state === "closed") return undefined;
      subscriber.changeChannels(() => member.channels);
      subscriber.identify(member.identity);
      return this.ask(subscriber, member);
    });
  }
}
