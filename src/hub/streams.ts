import { andThen, type MaybePromise, within } from "../base/async.ts";
import { anyCovers, DEFAULT_CHANNEL } from "../sse/channel.ts";
import { isEmpty, type Message } from "../sse/message.ts";
import { spreadRetry } from "../sse/wire.ts";
import { ChannelIndex } from "./channel-index.ts";
import type { Dispatcher } from "./dispatcher.ts";
import type { Flusher } from "./flusher.ts";
import { Frame, type Waiting } from "./frame.ts";
import type { History, Start } from "./history.ts";
import type { Hooks, Refusal } from "./hooks.ts";
import type { Socket } from "./outbox.ts";
import type { EndReason, Stats } from "./stats.ts";
import type { Subscriber } from "./subscriber.ts";

export interface StreamConfig {
  keepAlive: number;
  keepAliveText: string;
  timeout: number;
  timeoutRetry: number;
  timeoutJitter: number;
}

/** How long a socket may accept nothing, and how long a `timeout` hook may wait. */
const STALL_LIMIT_MS = 60_000;
/** How long an ending stream waits for hooks that still hold its messages. */
const ENDING_PATIENCE_MS = 10_000;

/** The subscribers' streams, from their first frame to their last. */
export class Streams {
  readonly all = new Set<Subscriber>();
  /** Those that are open: an ending stream gets no new messages. */
  readonly index = new ChannelIndex<Subscriber>();
  openCount = 0;
  history?: History;
  /** Told once of each subscriber that is forgotten. */
  onRemove?: (subscriber: Subscriber) => void;
  private readonly greeting: Frame;
  private readonly keepAlive: Frame;
  private readonly sweeper: Timer;
  private emptied?: PromiseWithResolvers<void>;

  constructor(
    private readonly config: StreamConfig,
    private readonly dispatcher: Dispatcher,
    private readonly flusher: Flusher<Subscriber>,
    waiting: Waiting,
    private readonly stats: Stats,
  ) {
    this.greeting = new Frame({ comment: ["ok"] }, waiting, "notice");
    this.keepAlive = new Frame({ comment: [config.keepAliveText] }, waiting, "notice");
    const shortest = Math.min(config.keepAlive || Infinity, config.timeout || Infinity);
    this.sweeper = setInterval(() => this.sweep(performance.now()), Math.max(5, Math.min(shortest / 20, 250))).unref();
  }

  get isClosing(): boolean {
    return this.emptied !== undefined;
  }

  private get hooks(): Hooks | undefined {
    return this.dispatcher.hooks;
  }

  /** Starts the stream of an accepted subscriber. Its frames wait until `attach`. */
  open(subscriber: Subscriber, start: Start): void {
    const { timeout, timeoutJitter } = this.config;
    subscriber.state = "open";
    subscriber.openedAt = subscriber.fullSince = performance.now();
    if (timeout > 0) subscriber.deadline = subscriber.openedAt + timeout + Math.random() * timeoutJitter;
    this.all.add(subscriber);
    this.index.add(subscriber, subscriber.patterns);
    this.openCount++;
    // The `subscribe` hook may have sent something already.
    subscriber.pushFirst(this.greeting);
    if (this.hooks?.defines("catchup"))
      this.dispatcher.hold(subscriber, () => this.catchUp(subscriber, start.lastEventId));
    this.history?.begin(subscriber, start);
    if (subscriber.farewell) this.end(subscriber, "script", subscriber.farewell);
    else if (this.isClosing) this.end(subscriber, "shutdown", { retry: spreadRetry() });
  }

  setPatterns(subscriber: Subscriber, patterns: readonly string[], former = subscriber.formerPatterns): void {
    const isIndexed = subscriber.state === "open";
    if (isIndexed) this.index.delete(subscriber, subscriber.indexedPatterns);
    subscriber.patterns = patterns;
    subscriber.formerPatterns = former?.length ? former : undefined;
    if (isIndexed) this.index.add(subscriber, subscriber.indexedPatterns);
  }

  /**
   * Lets `judge` decide anew on an open stream and its channels, after the messages that it already waits for. Later
   * ones are held back meanwhile, and go out only if it is kept and still listens to their channel.
   */
  review(subscriber: Subscriber, judge: () => MaybePromise<Refusal | undefined>): void {
    if (subscriber.state !== "open") return;
    const apply = (refusal: Refusal | undefined): void => {
      this.setPatterns(subscriber, subscriber.patterns, []);
      this.dispatcher.dropBacklog(
        subscriber,
        ({ message }) => !anyCovers(subscriber.patterns, message.channel ?? DEFAULT_CHANNEL),
      );
      if (refusal) this.dismiss(subscriber, "reload", { comment: [refusal.reason], retry: spreadRetry() });
    };
    subscriber.reviewsDue++;
    this.dispatcher.hold(subscriber, () => {
      subscriber.reviewsDue--;
      if (!subscriber.isReceiving) return;
      subscriber.formerPatterns = subscriber.patterns;
      return andThen(judge(), apply);
    });
  }

  /** Writes to one stream, past the `message` hook and the store. */
  send(subscriber: Subscriber, message: Message): void {
    this.dispatcher.send(subscriber, message);
  }

  attach(subscriber: Subscriber, socket: Socket): void {
    if (subscriber.state === "closed") return socket.end();
    subscriber.socket = socket;
    subscriber.fullSince = 0;
    subscriber.excused = subscriber.queued;
    this.flusher.flush(subscriber);
  }

  /** Writes what still waits for the subscriber, then `farewell`, and ends the stream. */
  end(subscriber: Subscriber, reason: EndReason, farewell: Message): void {
    if (subscriber.state === "new") subscriber.farewell = farewell;
    if (subscriber.state !== "open") return;
    this.leaveChannels(subscriber, "ending");
    subscriber.endReason = reason;
    subscriber.farewell = { ...farewell, id: this.history?.positionId };
    subscriber.deadline = performance.now() + ENDING_PATIENCE_MS;
    this.dispatcher.hold(subscriber, () => this.finish(subscriber));
  }

  /** Ends a stream for an operator. One that does not read would never get its farewell, and is cut off. */
  drop(subscriber: Subscriber): void {
    if (subscriber.fullSince) this.abort(subscriber, "admin");
    else this.end(subscriber, "admin", { comment: ["dropped by an operator"], retry: spreadRetry() });
  }

  /** Forgets a subscriber whose stream is over, or never began. */
  remove(subscriber: Subscriber): void {
    if (subscriber.state === "closed") return;
    this.leaveChannels(subscriber, "closed");
    subscriber.socket = undefined;
    subscriber.drop(() => true);
    this.dispatcher.dropBacklog(subscriber, () => true);
    if (this.all.delete(subscriber)) this.stats.disconnects[subscriber.endReason ?? "client"]++;
    this.onRemove?.(subscriber);
    this.hooks?.unsubscribe(subscriber);
    if (this.all.size === 0) this.emptied?.resolve();
  }

  /** Ends every stream, and drops those that are not done after `graceMs`. */
  async shutDown(graceMs: number): Promise<void> {
    this.emptied = Promise.withResolvers();
    if (this.all.size === 0) this.emptied.resolve();
    for (const subscriber of this.all) this.end(subscriber, "shutdown", { retry: spreadRetry() });
    await within(graceMs * 0.8, this.emptied.promise);
    for (const subscriber of this.all) this.finish(subscriber);
    await within(graceMs * 0.2, this.emptied.promise);
    for (const subscriber of this.all) this.abort(subscriber, "shutdown");
    clearInterval(this.sweeper);
  }

  /** One pass serves every keep-alive and every deadline. */
  sweep(now: number): void {
    const { keepAlive } = this.config;
    for (const subscriber of this.all) {
      if (subscriber.fullSince && now - subscriber.fullSince >= STALL_LIMIT_MS) {
        this.abort(subscriber, "stalled");
      } else if (now >= subscriber.expiresAt && subscriber.isReceiving) {
        this.dismiss(subscriber, "token", { comment: ["the token has expired"] });
      } else if (now >= subscriber.deadline) {
        subscriber.deadline = Infinity;
        if (subscriber.state === "open") void this.timeOut(subscriber, now);
        else this.finish(subscriber);
      } else if (keepAlive > 0 && now - subscriber.lastWriteAt >= keepAlive && subscriber.isIdle) {
        this.flusher.enqueue(subscriber, this.keepAlive);
        if (subscriber.state === "open" && !subscriber.backlog) this.history?.announce(subscriber);
      }
    }
  }

  /** Ends a stream that has lost its right to the messages that hooks still hold. */
  private dismiss(subscriber: Subscriber, reason: EndReason, farewell: Message): void {
    this.end(subscriber, reason, farewell);
    this.finish(subscriber);
  }

  private leaveChannels(subscriber: Subscriber, state: "ending" | "closed"): void {
    if (subscriber.state === "open") {
      this.index.delete(subscriber, subscriber.indexedPatterns);
      this.openCount--;
    }
    subscriber.state = state;
    // A replay may be waiting for the socket.
    subscriber.wake();
  }

  private async catchUp(subscriber: Subscriber, lastEventId: string | undefined): Promise<void> {
    if (!subscriber.isReceiving) return;
    subscriber.owed = "catchup";
    const messages = await this.hooks?.catchup(subscriber, lastEventId);
    subscriber.owed = undefined;
    if (!messages) return this.dispatcher.sendGap(subscriber, { reason: "error" });
    for (const message of messages) this.dispatcher.send(subscriber, message);
    subscriber.excused = subscriber.queued;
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
    this.end(subscriber, "timeout", { comment: ["timeout"], retry });
  }

  /** Queues the last frame. If hooks still hold messages back, a gap stands in for them. */
  private finish(subscriber: Subscriber): void {
    if (subscriber.state !== "ending") return;
    const { owed, resumeAt } = subscriber;
    const { id, ...farewell } = subscriber.farewell ?? {};
    const dropped = this.dispatcher.dropBacklog(subscriber, () => true);
    const missed = dropped + subscriber.backlogMissed + (owed === "message" ? 1 : 0);
    if (owed === "catchup") this.dispatcher.sendGap(subscriber, { reason: "error" });
    // With a store nothing is lost: a client that is not up to date resumes from the last id it got.
    if (missed > 0 && !this.history) this.dispatcher.sendGap(subscriber, { reason: "slow", missed });
    if (id && missed === 0 && !owed && resumeAt === undefined) this.dispatcher.send(subscriber, { id }, "notice");
    if (!isEmpty(farewell)) this.dispatcher.send(subscriber, farewell, "notice");
    subscriber.state = "finishing";
    subscriber.onDrained = () => {
      subscriber.socket?.end();
      this.remove(subscriber);
    };
    this.flusher.schedule(subscriber);
  }

  private abort(subscriber: Subscriber, reason: EndReason): void {
    subscriber.endReason ??= reason;
    subscriber.socket?.abort();
    this.remove(subscriber);
  }
}
