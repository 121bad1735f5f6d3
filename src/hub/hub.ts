import { type MaybePromise, within } from "../base/async.ts";
import type { Message } from "../sse/message.ts";
import { spreadRetry } from "../sse/wire.ts";
import { Dispatcher } from "./dispatcher.ts";
import { Flusher } from "./flusher.ts";
import { Frame, Publication, Waiting } from "./frame.ts";
import type { Draft, Hooks } from "./hooks.ts";
import type { Socket } from "./outbox.ts";
import { type SlowReaderConfig, SlowReaders } from "./slow-readers.ts";
import type { Subscriber } from "./subscriber.ts";

export interface HubConfig extends SlowReaderConfig {
  keepAlive: number;
  keepAliveText: string;
  timeout: number;
  timeoutRetry: number;
  timeoutJitter: number;
}

export interface Receipt {
  /** Messages not yet written to all their subscribers, this one included. */
  queued: number;
  subscribers: number;
}

/** How long a socket may accept nothing, and how long a `timeout` hook may wait. */
const STALL_LIMIT_MS = 60_000;
/** How long an ending stream waits for hooks that still hold its messages. */
const ENDING_PATIENCE_MS = 10_000;

/** The subscribers, from their first frame to their last. */
export class Hub {
  private readonly subscribers = new Set<Subscriber>();
  private audience?: readonly Subscriber[];
  private readonly waiting = new Waiting();
  private readonly flusher: Flusher<Subscriber>;
  private readonly dispatcher: Dispatcher;
  private readonly slowReaders: SlowReaders;
  private readonly greeting = new Frame({ comment: ["ok"] }, this.waiting, "notice");
  private readonly keepAlive: Frame;
  private readonly sweeper: Timer;
  private emptied?: PromiseWithResolvers<void>;

  constructor(private readonly config: HubConfig) {
    this.flusher = new Flusher<Subscriber>({
      stalled: (subscriber) => this.slowReaders.trimQueue(subscriber),
      gone: (subscriber) => this.remove(subscriber),
    });
    this.dispatcher = new Dispatcher(this.flusher, this.waiting, (held) => this.slowReaders.trimBacklog(held));
    this.slowReaders = new SlowReaders(config, this.waiting, this.dispatcher);
    this.keepAlive = new Frame({ comment: [config.keepAliveText] }, this.waiting, "notice");
    const shortest = Math.min(config.keepAlive || Infinity, config.timeout || Infinity);
    this.sweeper = setInterval(() => this.sweep(performance.now()), Math.max(5, Math.min(shortest / 20, 250))).unref();
  }

  get hooks(): Hooks | undefined {
    return this.dispatcher.hooks;
  }

  set hooks(hooks: Hooks | undefined) {
    this.dispatcher.hooks = hooks;
  }

  get isClosing(): boolean {
    return this.emptied !== undefined;
  }

  /** Offers a message to its subscribers. The receipt is held back while the server's own writing lags. */
  publish(draft: Draft): MaybePromise<Receipt> {
    this.audience ??= [...this.subscribers].filter((subscriber) => subscriber.state === "open");
    const { audience } = this;
    const publication = new Publication(draft, this.waiting);
    const receipt = { queued: audience.length > 0 ? this.waiting.messages : 0, subscribers: audience.length };
    this.dispatcher.offer(publication, audience);
    publication.dispatched();
    this.slowReaders.shed(this.subscribers);
    return this.flusher.pace()?.then(() => receipt) ?? receipt;
  }

  /** Starts the stream of an accepted subscriber. Its frames wait until `attach`. */
  open(subscriber: Subscriber, lastEventId: string | undefined): void {
    const { timeout, timeoutJitter } = this.config;
    subscriber.state = "open";
    subscriber.openedAt = subscriber.fullSince = performance.now();
    if (timeout > 0) subscriber.deadline = subscriber.openedAt + timeout + Math.random() * timeoutJitter;
    this.subscribers.add(subscriber);
    this.audience = undefined;
    subscriber.push(this.greeting);
    if (this.hooks?.defines("catchup")) this.dispatcher.hold(subscriber, () => this.catchUp(subscriber, lastEventId));
    if (this.isClosing) this.end(subscriber, { retry: spreadRetry() });
  }

  attach(subscriber: Subscriber, socket: Socket): void {
    if (subscriber.state === "closed") return socket.end();
    subscriber.socket = socket;
    subscriber.fullSince = 0;
    subscriber.excused = subscriber.queue.length;
    this.flusher.flush(subscriber);
  }

  /** Writes what still waits for the subscriber, then `farewell`, and ends the stream. */
  end(subscriber: Subscriber, farewell: Message): void {
    if (subscriber.state !== "open") return;
    subscriber.state = "ending";
    subscriber.farewell = farewell;
    subscriber.deadline = performance.now() + ENDING_PATIENCE_MS;
    this.audience = undefined;
    this.dispatcher.hold(subscriber, () => this.finish(subscriber));
  }

  /** Forgets an accepted subscriber whose stream is over, or never began. */
  remove(subscriber: Subscriber): void {
    if (subscriber.state === "closed") return;
    subscriber.state = "closed";
    subscriber.socket = undefined;
    subscriber.drop(() => true);
    this.dispatcher.dropBacklog(subscriber, () => true);
    this.subscribers.delete(subscriber);
    this.audience = undefined;
    this.hooks?.unsubscribe(subscriber);
    if (this.subscribers.size === 0) this.emptied?.resolve();
  }

  /** Ends every stream, and drops those that are not done after `graceMs`. */
  async shutDown(graceMs: number): Promise<void> {
    this.emptied = Promise.withResolvers();
    if (this.subscribers.size === 0) this.emptied.resolve();
    for (const subscriber of this.subscribers) this.end(subscriber, { retry: spreadRetry() });
    await within(graceMs * 0.8, this.emptied.promise);
    for (const subscriber of this.subscribers) this.finish(subscriber);
    await within(graceMs * 0.2, this.emptied.promise);
    for (const subscriber of this.subscribers) this.abort(subscriber);
    clearInterval(this.sweeper);
  }

  /** One pass serves every keep-alive and every deadline. */
  sweep(now: number): void {
    const { keepAlive } = this.config;
    for (const subscriber of this.subscribers) {
      if (subscriber.fullSince && now - subscriber.fullSince >= STALL_LIMIT_MS) {
        this.abort(subscriber);
      } else if (now >= subscriber.deadline) {
        subscriber.deadline = Infinity;
        if (subscriber.state === "open") void this.timeOut(subscriber, now);
        else this.finish(subscriber);
      } else if (keepAlive > 0 && now - subscriber.lastWriteAt >= keepAlive && subscriber.isIdle) {
        this.flusher.enqueue(subscriber, this.keepAlive);
      }
    }
  }

  private async catchUp(subscriber: Subscriber, lastEventId: string | undefined): Promise<void> {
    if (!subscriber.isReceiving) return;
    subscriber.owed = "catchup";
    const messages = await this.hooks?.catchup(subscriber, lastEventId);
    subscriber.owed = undefined;
    if (!messages) return this.dispatcher.sendGap(subscriber, { reason: "error" });
    for (const message of messages) this.dispatcher.send(subscriber, message);
    subscriber.excused = subscriber.queue.length;
    subscriber.caughtUpIds = new Set(messages.flatMap(({ id }) => id || []));
  }

  private async timeOut(subscriber: Subscriber, now: number): Promise<void> {
    let retry = Math.floor(this.config.timeoutRetry);
    const answer = this.hooks?.timeout(subscriber, now - subscriber.openedAt);
    if (answer instanceof Promise) {
      await within(
        STALL_LIMIT_MS,
        answer.then((ms) => {
          retry = ms ?? retry;
        }),
      );
    } else retry = answer ?? retry;
    this.end(subscriber, { comment: ["timeout"], retry });
  }

  /** Queues the last frame. If hooks still hold messages back, a gap stands in for them. */
  private finish(subscriber: Subscriber): void {
    if (subscriber.state !== "ending") return;
    const { owed, farewell } = subscriber;
    const dropped = this.dispatcher.dropBacklog(subscriber, () => true);
    const missed = dropped + subscriber.backlogMissed + (owed === "message" ? 1 : 0);
    if (owed === "catchup") this.dispatcher.sendGap(subscriber, { reason: "error" });
    if (missed > 0) this.dispatcher.sendGap(subscriber, { reason: "slow", missed });
    if (farewell) this.dispatcher.send(subscriber, farewell, "notice");
    subscriber.state = "finishing";
    subscriber.onDrained = () => {
      subscriber.socket?.end();
      this.remove(subscriber);
    };
    this.flusher.schedule(subscriber);
  }

  private abort(subscriber: Subscriber): void {
    subscriber.socket?.abort();
    this.remove(subscriber);
  }
}
