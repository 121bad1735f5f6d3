import { nextTurn } from "../base/async.ts";
import { describeError } from "../base/errors.ts";
import { log } from "../base/log.ts";
import { formatPosition, type Position, seqAt } from "../store/position.ts";
import { asHeaderValue } from "../store/record.ts";
import { type Entry, idOf, type Missing, type Page, type Store, StoreUnavailable } from "../store/store.ts";
import type { Dispatcher } from "./dispatcher.ts";
import type { Flusher } from "./flusher.ts";
import { Publication, type Waiting } from "./frame.ts";
import type { Origin } from "./hooks.ts";
import { storedOrigin } from "./stored-pub.ts";
import type { Subscriber } from "./subscriber.ts";

/** Where a subscriber asks to begin. */
export interface Start {
  lastEventId?: string;
  /** How many of the newest messages it wants, if it has no id. */
  last: number;
}

const PAGE_ENTRIES = 256;
const RETRY_PAUSE_MS = 100;

/**
 * Brings subscribers up to date from the store.
 *
 * Replay and live meet without a hole or a repeat because of one synchronous moment in `replay`: it notes the log's
 * position and clears `resumeAt`. It then reads up to that position, while every later message waits in the backlog.
 */
export class History {
  /** The newest entry that has been offered to subscribers. */
  position?: Position;

  constructor(
    readonly store: Store,
    private readonly dispatcher: Dispatcher,
    private readonly flusher: Flusher<Subscriber>,
    private readonly waiting: Waiting,
  ) {}

  get positionId(): string | undefined {
    return this.position && formatPosition(this.position);
  }

  publicationOf(entry: Entry, origin: Origin = storedOrigin(entry.pub)): Publication {
    return new Publication({ message: { ...entry.message, id: idOf(entry) }, origin }, this.waiting, entry.position);
  }

  /** Sets a new stream on its way. */
  begin(subscriber: Subscriber, start: Start): void {
    if (start.lastEventId || start.last > 0 || !this.position) {
      subscriber.resumeAt = "start";
      this.dispatcher.hold(subscriber, () => this.resume(subscriber, start));
    } else this.announce(subscriber);
  }

  /** Tells a subscriber the present position, as soon as it has had everything up to there. */
  announce(subscriber: Subscriber): void {
    const id = this.positionId;
    if (id === undefined || subscriber.resumeAt !== undefined) return;
    if (subscriber.backlog)
      this.dispatcher.hold(subscriber, () => this.dispatcher.send(subscriber, { id }, "position"));
    else this.dispatcher.send(subscriber, { id }, "position");
  }

  /** Stops live messages from piling up for a subscriber. It will get them from the store when it is ready. */
  fallBehind(subscriber: Subscriber, after?: number): void {
    const firstHeld = subscriber.backlog?.find((entry) => typeof entry !== "function")?.stored?.seq;
    this.dispatcher.dropBacklog(subscriber, () => true);
    if (typeof subscriber.resumeAt === "string") return;
    const resumeAt = after ?? (firstHeld ? firstHeld - 1 : (subscriber.resumeAt ?? this.position?.seq));
    if (resumeAt !== undefined) this.resumeLater(subscriber, resumeAt);
  }

  /** Also gives up the stored messages that are queued for its full socket. */
  rewind(subscriber: Subscriber): void {
    // A running step may be about to queue a message that comes after them, and a notice may be a gap that does.
    if (subscriber.owed || !subscriber.fullSince) return this.fallBehind(subscriber);
    const queue = subscriber.unshare();
    const kept = queue.findLastIndex(({ source }) => source === "notice");
    const first = queue.find((frame, index) => index > kept && frame.seq !== undefined);
    let isPast = false;
    subscriber.drop((frame) => {
      isPast ||= frame === first;
      return isPast && frame.source !== undefined;
    });
    this.fallBehind(subscriber, first?.seq && first.seq - 1);
  }

  /** Tells a subscriber that the log has skipped to its present position. */
  reportLoss(subscriber: Subscriber, reason: Missing, lostThrough: number): void {
    // One that has not started will learn from its own id whether it is affected.
    if (subscriber.resumeAt === "start" || subscriber.toldOfLoss >= lostThrough) return;
    subscriber.toldOfLoss = lostThrough;
    if (!subscriber.backlog) return this.dispatcher.sendGap(subscriber, { reason }, this.positionId);
    this.dispatcher.dropBacklog(subscriber, () => true);
    this.resumeLater(subscriber, reason);
  }

  private resumeLater(subscriber: Subscriber, resumeAt: number | Missing): void {
    if (subscriber.resumeAt === undefined) this.dispatcher.hold(subscriber, () => this.replay(subscriber));
    subscriber.resumeAt = resumeAt;
  }

  private async resume(subscriber: Subscriber, { lastEventId, last }: Start): Promise<void> {
    const found = await this.persist(subscriber, () => {
      if (lastEventId) return this.store.locate(asHeaderValue(lastEventId));
      return last > 0 ? this.findLast(subscriber, last) : this.findOpening(subscriber);
    });
    if (found === undefined) return;
    subscriber.resumeAt = found;
    await this.replay(subscriber);
  }

  /** The `seq` after which the newest `count` messages of the subscriber's channels begin. */
  private async findLast({ patterns }: Subscriber, count: number): Promise<number | Missing> {
    const anchor = this.position;
    if (!anchor) throw new StoreUnavailable();
    for (let wanted = count, through = anchor.seq; ; await nextTurn()) {
      const limit = Math.min(wanted + 16, PAGE_ENTRIES);
      const page = await this.store.read({ patterns, after: 0, through, anchor, limit, newestFirst: true });
      if (typeof page === "string") return page;
      for (const entry of page.entries) if ("message" in entry && --wanted === 0) return entry.position.seq - 1;
      if (page.stoppedAt === undefined) return 0;
      through = page.stoppedAt - 1;
    }
  }

  /** Where the log was when a stream opened on a node that had yet to reach its store. */
  private async findOpening({ patterns, openedAt }: Subscriber): Promise<number | Missing> {
    const anchor = this.position;
    if (!anchor) throw new StoreUnavailable();
    const after = Math.min(seqAt(Date.now() - (performance.now() - openedAt)), anchor.seq);
    const page = await this.store.read({ patterns, after, through: anchor.seq, anchor, limit: 1 });
    // A log that is younger than the stream is all news to it.
    return typeof page === "object" ? after : page === "unknown" ? 0 : page;
  }

  private async replay(subscriber: Subscriber): Promise<void> {
    await this.drained(subscriber);
    // It would reach messages that were published after the review was called for.
    if (subscriber.reviewsDue > 0) return this.dispatcher.hold(subscriber, () => this.replay(subscriber));
    const { resumeAt } = subscriber;
    const anchor = this.position;
    if (subscriber.state !== "open" || !anchor || resumeAt === undefined || resumeAt === "start") return;
    subscriber.resumeAt = undefined;
    if (typeof resumeAt === "string") return this.dispatcher.sendGap(subscriber, { reason: resumeAt }, this.positionId);

    subscriber.owed = "replay";
    const outcome = await this.sendRange(subscriber, resumeAt, anchor);
    subscriber.owed = undefined;
    if (outcome === "done") {
      this.dispatcher.send(subscriber, { id: formatPosition(anchor) }, "position");
    } else {
      // The backlog would come after a hole. If the stream is ending, the client resumes by itself.
      this.dispatcher.dropBacklog(subscriber, () => true);
      if (outcome) this.resumeLater(subscriber, outcome);
      else subscriber.resumeAt ??= resumeAt;
    }
  }

  /** Gives undefined if it was called off. */
  private async sendRange(
    subscriber: Subscriber,
    from: number,
    anchor: Position,
  ): Promise<"done" | Missing | undefined> {
    for (let after = from; after < anchor.seq; ) {
      const range = { patterns: subscriber.patterns, after, through: anchor.seq, anchor, limit: PAGE_ENTRIES };
      const page = await this.persist(subscriber, () => this.store.read(range));
      if (typeof page !== "object") return page;
      await this.sendPage(subscriber, page);
      if (subscriber.state !== "open") return undefined;
      if (page.stoppedAt === undefined) break;
      after = page.stoppedAt;
      await this.drained(subscriber);
      await nextTurn();
    }
    return "done";
  }

  private async sendPage(subscriber: Subscriber, { entries }: Page): Promise<void> {
    for (const entry of entries) {
      if (subscriber.state !== "open") return;
      if ("message" in entry) {
        const waits = this.dispatcher.pass(subscriber, this.publicationOf(entry));
        if (waits) await waits;
      } else if (subscriber.toldOfLoss < entry.lostThrough) {
        subscriber.toldOfLoss = entry.lostThrough;
        this.dispatcher.sendGap(subscriber, { reason: "unknown" }, formatPosition(entry.position));
      }
    }
  }

  /** Waits until the socket has taken what is queued, or the stream is no longer open. */
  private drained(subscriber: Subscriber): Promise<void> | undefined {
    if (subscriber.state !== "open" || subscriber.isIdle) return undefined;
    return new Promise((resolve) => {
      subscriber.onDrained = resolve;
      this.flusher.schedule(subscriber);
    });
  }

  /** Asks the store until it answers. Gives undefined if the stream ends first. */
  private async persist<T>(subscriber: Subscriber, ask: () => T | Promise<T>): Promise<T | "unknown" | undefined> {
    while (subscriber.state === "open") {
      try {
        return await ask();
      } catch (error) {
        if (!(error instanceof StoreUnavailable)) {
          log.error(`The store could not be read: ${describeError(error)}`);
          return "unknown";
        }
        await Bun.sleep(RETRY_PAUSE_MS);
      }
    }
    return undefined;
  }
}
