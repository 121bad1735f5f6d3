import { within } from "../base/async.ts";
import { spreadRetry } from "../sse/wire.ts";
import { Groups } from "./groups.ts";
import { Frame } from "./output/frame.ts";
import type { EndReason } from "./stats.ts";
import { Stream, type StreamParts, type StreamRequest } from "./stream.ts";

export interface StreamConfig {
  keepAlive: number;
  keepAliveText: string;
  timeout: number;
  timeoutRetry: number;
  timeoutJitter: number;
  maxBufferSize: number;
}

/** How long a socket may accept nothing, and how long a `timeout` hook may wait. */
const STALL_LIMIT_MS = 60_000;
/** How long an ending stream waits for hooks that still hold its messages. */
const ENDING_PATIENCE_MS = 10_000;

const MAX_EARLY_MS = 3000;

/** In milliseconds since 1970. */
export interface TokenTimes {
  /** 0 if the token does not say. */
  issuedAt: number;
  expires: number;
}

/** What is noted of each stream. Times are on the clock of `performance.now`, unless they are the token's own. */
interface Times {
  /** Under which `byUser` has it. */
  user: string | undefined;
  readonly openedAt: number;
  readonly tokenIssuedAt: number | undefined;
  readonly tokenExpiresAt: number;
  /** When an open stream times out, or when an ending one stops waiting for hooks. */
  deadline: number;
  announcedAt: number;
  /** Nothing can be due before this, so a sweep need not look at the stream. */
  dueAt: number;
}

/** All streams that have begun, with their deadlines and the limit on what they keep together. */
export class Streams {
  private readonly times = new Map<Stream, Times>();
  private readonly byUser = new Groups<Stream>();
  private readonly sweeper: Timer;
  /** A little early, since proxies cut a silent stream after the very 60 s that are the default. */
  private readonly keepAlive: number;
  private opened = 0;
  private onForgotten?: (stream: Stream) => void;
  private emptied?: PromiseWithResolvers<void>;
  /** What still waited after the last shedding, if that was more than is allowed. */
  private unsheddable = 0;

  constructor(
    private readonly config: StreamConfig,
    private readonly parts: StreamParts,
  ) {
    this.keepAlive = config.keepAlive - Math.min(config.keepAlive / 20, MAX_EARLY_MS);
    const shortest = Math.min(config.keepAlive || Infinity, config.timeout || Infinity);
    this.sweeper = setInterval(() => this.sweep(performance.now()), Math.max(2, Math.min(shortest / 40, 250))).unref();
  }

  get size(): number {
    return this.times.size;
  }

  /** Those that get new messages. */
  get openCount(): number {
    return this.opened;
  }

  get isClosing(): boolean {
    return this.emptied !== undefined;
  }

  all(): MapIterator<Stream> {
    return this.times.keys();
  }

  /** Each once. The array never changes. */
  audienceOf(channel: string | undefined): readonly Stream[] {
    return this.parts.tail.index.audienceOf(channel);
  }

  /** The names and patterns that open streams have. */
  patterns(): MapIterator<string> {
    return this.parts.tail.index.patterns();
  }

  /** Those that are open. The array never changes. */
  ofUser(user: string): readonly Stream[] {
    return this.byUser.of(user);
  }

  /** Undefined for a stream without a token. */
  tokenIssuedAt(stream: Stream): number | undefined {
    return this.times.get(stream)?.tokenIssuedAt;
  }

  /** One of the server's own events, for any number of streams to `announce`. */
  frameOf(text: string): Frame {
    return new Frame(Buffer.from(text), undefined, "notice", this.parts.waiting);
  }

  openedAt(stream: Stream): number | undefined {
    return this.times.get(stream)?.openedAt;
  }

  /** `listener` is told once of each stream that was created. */
  whenForgotten(listener: (stream: Stream) => void): void {
    this.onForgotten = listener;
  }

  /** A stream that has yet to be accepted. It has to be opened or forgotten. */
  create(request: StreamRequest): Stream {
    return new Stream(request, this.parts);
  }

  open(stream: Stream, token?: TokenTimes): void {
    const { timeout, timeoutJitter } = this.config;
    const now = performance.now();
    this.times.set(stream, {
      user: undefined,
      openedAt: now,
      tokenIssuedAt: token?.issuedAt,
      tokenExpiresAt: token ? now + token.expires - Date.now() : Infinity,
      deadline: timeout > 0 ? now + timeout + Math.random() * timeoutJitter : Infinity,
      announcedAt: now,
      dueAt: now,
    });
    this.opened++;
    this.changed(stream);
    stream.open();
    if (this.isClosing) stream.end("shutdown", { retry: spreadRetry() });
  }

  changed(stream: Stream): void {
    this.fileUnder(stream.identity?.user, stream);
  }

  leftChannels(stream: Stream): void {
    this.opened--;
    this.fileUnder(undefined, stream);
    const times = this.times.get(stream) as Times;
    times.deadline = performance.now() + ENDING_PATIENCE_MS;
    times.dueAt = 0;
  }

  forgotten(stream: Stream, reason: EndReason): void {
    if (this.times.delete(stream)) this.parts.stats.disconnects[reason]++;
    this.onForgotten?.(stream);
    if (this.size === 0) this.emptied?.resolve();
  }

  /** Ends every stream, and drops those that are not done after `graceMs`. */
  async shutDown(graceMs: number): Promise<void> {
    this.emptied = Promise.withResolvers();
    if (this.size === 0) this.emptied.resolve();
    for (const stream of this.all()) stream.end("shutdown", { retry: spreadRetry() });
    await within(graceMs * 0.8, this.emptied.promise);
    for (const stream of this.all()) stream.finish();
    await within(graceMs * 0.2, this.emptied.promise);
    for (const stream of this.all()) stream.abort("shutdown");
    clearInterval(this.sweeper);
  }

  /** Halves the lead of those furthest behind until all waiting messages fit in the buffer. */
  shed(): void {
    const [{ waiting }, { maxBufferSize }] = [this.parts, this.config];
    if (waiting.bytes <= maxBufferSize) this.unsheddable = 0;
    // Looking at every stream after each message would gain nothing while the excess is what cannot be dropped.
    if (waiting.bytes <= Math.max(maxBufferSize, this.unsheddable * 1.0625)) return;
    const behind = [...this.all()].filter((stream) => stream.bytesBehind > 0);
    let allowed = behind.reduce((most, stream) => Math.max(most, stream.bytesBehind), 0);
    while (allowed > 0 && waiting.bytes > maxBufferSize) {
      allowed = Math.floor(allowed / 2);
      for (const stream of behind) stream.shedTo(allowed);
    }
    this.unsheddable = waiting.bytes > maxBufferSize ? waiting.bytes : 0;
  }

  /** One pass serves every keep-alive and every deadline. */
  sweep(now: number): void {
    this.times.forEach((times, stream) => {
      if (now < times.dueAt) return;
      this.attend(stream, times, now);
      times.dueAt = this.nextDue(stream, times, now);
    });
  }

  private fileUnder(user: string | undefined, stream: Stream): void {
    const times = this.times.get(stream) as Times;
    if (times.user === user) return;
    if (times.user !== undefined) this.byUser.delete(times.user, stream);
    if (user !== undefined) this.byUser.add(user, stream);
    times.user = user;
  }

  private attend(stream: Stream, times: Times, now: number): void {
    const { fullSince } = stream.output;
    if (fullSince && now - fullSince >= STALL_LIMIT_MS) {
      stream.abort("stalled");
    } else if (now >= times.tokenExpiresAt && stream.isReceiving) {
      stream.dismiss("token", { comment: "the token has expired" });
    } else if (now >= times.deadline) {
      times.deadline = Infinity;
      if (stream.state === "open") void this.timeOut(stream, now - times.openedAt);
      else stream.finish();
    } else if (this.config.keepAlive > 0 && !fullSince && stream.isReceiving) {
      this.keepUp(stream, times, now);
    }
  }

  private nextDue({ output }: Stream, times: Times, now: number): number {
    const keepUpAt = Math.min(output.lastWriteAt, times.announcedAt) + (this.keepAlive || Infinity);
    return Math.min((output.fullSince || now) + STALL_LIMIT_MS, times.tokenExpiresAt, times.deadline, keepUpAt);
  }

  /** A silent stream gets its position along with the keep-alive. A busy one gets it as often, by itself. */
  private keepUp(stream: Stream, times: Times, now: number): void {
    const [{ keepAlive }, { keepAliveText }] = [this, this.config];
    const silence = stream.output.length > 0 ? 0 : now - stream.output.lastWriteAt;
    if (silence >= keepAlive) stream.keepAlive(keepAliveText);
    else if (silence > keepAlive / 2 || now - times.announcedAt < keepAlive) return;
    times.announcedAt = now;
    stream.announcePosition();
  }

  private async timeOut(stream: Stream, elapsedMs: number): Promise<void> {
    let retry = Math.floor(this.config.timeoutRetry);
    const answer = this.parts.hooks?.timeout(stream, elapsedMs);
    if (answer instanceof Promise) {
      await within(
        STALL_LIMIT_MS,
        answer.then((ms) => {
          retry = ms ?? retry;
        }),
      );
    } else retry = answer ?? retry;
    stream.end("timeout", { comment: "timeout", retry });
  }
}
