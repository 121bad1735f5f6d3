import { andThen, type MaybePromise } from "../base/async.ts";
import { Queue } from "../base/queue.ts";
import { anyCovers, DEFAULT_CHANNEL } from "../sse/channel.ts";
import { formatPosition, type Position, seqAt } from "../store/position.ts";
import { type Loss, type LossMark, type Missing, StoreUnavailable } from "../store/store.ts";
import type { Verdict } from "./hooks.ts";
import type { Outbox } from "./output/outbox.ts";
import type { Parts } from "./parts.ts";
import type { Publication } from "./publication.ts";
import { ChannelHistory } from "./replay/channel-history.ts";
import type { History } from "./replay/history.ts";
import type { Page } from "./replay/page.ts";
import { Replay, type ReplayListener } from "./replay/replay.ts";
import type { TurnTaker } from "./replay/scheduler.ts";
import { Shelf } from "./replay/shelf.ts";
import { findBeginning, type Start } from "./replay/start.ts";

/** Messages that stay in memory for a stream whose socket has room, unless the capacity is larger. */
const MAX_KEPT = 16_384;

export interface CursorOwner {
  /** Whether `judge` could say anything but true. */
  readonly needsVerdicts: boolean;
  judge(publication: Publication): MaybePromise<Verdict>;
  deliver(publication: Publication, verdict: Verdict): void;
  /** Notes a loss in the store, and tells whether it is news to the client. */
  learnsOfLoss(lostThrough: number): boolean;
  /** It goes on at the tail, after a gap in place of all before. */
  skipped(): void;
  /** It goes on from where it asked, without a gap. */
  begun(): void;
  /** It has had everything, and the cursor is done. */
  reachTail(): void;
}

/** Something to do at a position, such as a hook to call. Later messages wait for it. */
interface Stop {
  seq: number;
  position?: Position;
  run(): MaybePromise<void>;
  /** The stream has ended before it got there. */
  calledOff?(): void;
}

/**
 * The place in the log of a stream that is behind, for whatever reason: a resume, a full socket or a hook that waits.
 * It hands the stream each message of its channels once and in order, or a gap.
 *
 * The log after it has two parts. Up to `storedThrough`, only the store has it. Every later message was offered by the
 * tail and is `kept`. Dropping what is kept just moves that border, so the two never leave a hole or overlap.
 */
export class Cursor implements TurnTaker, ReplayListener {
  /** Everything up to here is in `page` or has been passed on. */
  private seq: number;
  private passed?: Position;
  private storedThrough: number;
  /** What has been read from the store, and how much of it has been passed on. */
  private page?: Page;
  private passedOfPage = 0;
  private readonly kept: Shelf;
  /** Without a store: how many messages before those that are kept had to be dropped. */
  private missed = 0;
  private readonly channels: ChannelHistory;
  private readonly stops = new Queue<Stop>();
  /** Until it is known where the stream begins. */
  private start?: Start & { time: number };
  /** The same, until it has been given anything. */
  private unbegun?: Start;
  /** The position to tell a new stream, once it has got there. */
  private opening?: Position;
  private replay?: Replay;
  /** The gap that it has yet to report, and the position after it. */
  private gap?: { reason: Missing; position?: Position };
  private waitsFor?: "verdict" | "other";
  private isClosed = false;

  /** It begins at the tail, and takes its first turn once the caller is done. */
  constructor(
    private readonly owner: CursorOwner,
    private readonly outbox: Outbox,
    private readonly parts: Parts,
    patterns: readonly string[],
  ) {
    const { tail } = parts;
    this.seq = this.storedThrough = tail.seq;
    if (tail.position === tail.settledPosition) this.passed = tail.position;
    this.kept = new Shelf(outbox.dialect);
    this.channels = new ChannelHistory(patterns);
    this.lineUp();
  }

  /** A position from which the client would miss nothing and get nothing twice. */
  get position(): Position | undefined {
    return this.passed;
  }

  /** The messages that it knows it has yet to pass on. */
  get owed(): number {
    const ofPage = this.page ? this.page.messages - this.passedOfPage : 0;
    return ofPage + this.kept.length + this.missed + (this.waitsFor === "verdict" ? 1 : 0);
  }

  get keptBytes(): number {
    return this.kept.bytes;
  }

  /** For a new stream. Without `start`, it begins with the next message. */
  open(start: Start | undefined): void {
    this.passed = undefined;
    this.opening = this.parts.tail.position;
    if (!start) return;
    this.start = { ...start, time: Date.now() };
    this.unbegun = start;
    this.seq = 0;
  }

  /** Takes a message from the tail. */
  keep(publication: Publication): void {
    const { capacity, history } = this.parts;
    this.kept.put(publication);
    const limit = history && this.outbox.fullSince && !this.start ? capacity : Math.max(capacity, MAX_KEPT);
    if (this.kept.length > limit) this.shed(() => this.kept.length > limit);
  }

  /** Lets go of messages for as long as `isOver` says so. A store will supply them again; otherwise they are missed. */
  shed(isOver: () => boolean): void {
    if (this.parts.history && isOver()) this.leaveToStore();
    for (; this.kept.length > 0 && isOver(); this.missed++) this.kept.removeFirst();
  }

  /** The tail has jumped, with or without a loss. */
  followJump(loss: Loss | undefined): void {
    this.leaveToStore();
    if (this.start) this.opening ??= this.parts.tail.position;
    if (!loss) return;
    const start = this.start ?? this.unbegun;
    if (start?.lastEventId || start?.past) {
      // It has had nothing yet, and begins anew in the log as it is now. An answer from before no longer counts.
      this.breakOffReplay();
      this.open(start);
      // `?last=N` and `?latest` ask for the newest that there is, whatever came before.
      if (!start.lastEventId && start.past !== "all") this.owner.learnsOfLoss(loss.lostThrough);
    } else if (this.owner.learnsOfLoss(loss.lostThrough)) this.cannotGoOn(loss.reason);
  }

  /** Holds later messages back until the verdict on this one has come. */
  awaitVerdict(publication: Publication, pending: Promise<Verdict>): void {
    const shelf = new Shelf(this.outbox.dialect);
    shelf.put(publication);
    const settled = pending.then((verdict) => {
      if (!this.isClosed) this.pass(publication, verdict);
      shelf.clear();
    });
    this.wait(settled, "verdict");
  }

  /** Runs `run` before any message. */
  stopFirst(run: Stop["run"]): void {
    this.stops.push({ seq: 0, run });
  }

  /** Runs `run` after the messages up to the tail. It waits neither for the socket nor for those that need the store. */
  stopAtTail(run: Stop["run"], calledOff?: () => void): void {
    const { seq, position } = this.parts.tail;
    this.stops.push({ seq, position, run, calledOff });
    this.lineUp();
  }

  /** Passes on nothing more from the store. The client can resume from what it has had. */
  breakOffReplay(): void {
    this.replay?.callOff();
    const next = this.page?.publications[this.passedOfPage];
    if (next) this.seq = next.seq - 1;
    this.closePage();
  }

  /** Lets go of all that it holds, and asks the store for it again. */
  readAnew(): void {
    this.breakOffReplay();
    this.replay = this.replay?.restarted();
    this.leaveToStore();
  }

  /** The stream has these channels from the tail on. `edit` makes the same change for all that it has yet to get. */
  changeChannels(patterns: readonly string[], edit?: (patterns: readonly string[]) => readonly string[]): void {
    if (!this.parts.history) return;
    this.channels.forgetThrough(this.seq);
    if (edit) this.channels.rewrite(edit);
    const at = edit ? 0 : this.parts.tail.seq || seqAt(Date.now());
    if (!this.channels.change(patterns, at)) this.cannotGoOn("expired");
  }

  /** Takes back the messages after `seq` that are on none of the stream's present channels. */
  narrowAfter(seq: number, patterns: readonly string[]): void {
    this.channels.narrowAfter(seq);
    this.kept.keepOnly((each) => each.seq <= seq || anyCovers(patterns, each.message.channel ?? DEFAULT_CHANNEL));
  }

  close(): void {
    this.isClosed = true;
    this.replay?.callOff();
    this.closePage();
    this.kept.clear();
    while (this.stops.length > 0) this.stops.shift()?.calledOff?.();
  }

  takeTurn(deadline: number, mayRead: boolean): void {
    if (this.waitsFor || this.isClosed) return;
    if (mayRead) this.outbox.writeNow(() => this.work(deadline, !this.page));
    else this.work(deadline, false);
  }

  found(page: Page): void {
    page.open();
    this.page = page;
    this.unbegun = undefined;
    this.owner.begun();
  }

  readThrough(seq: number): void {
    this.seq = seq;
  }

  metLoss({ position, lostThrough }: LossMark): void {
    this.unbegun = undefined;
    if (this.owner.learnsOfLoss(lostThrough)) this.gap = { reason: "unknown", position };
  }

  beginsLate(): void {
    this.outbox.notify({ kind: "gap", gap: { reason: "expired" } });
  }

  cannotGoOn(reason: Missing): void {
    this.replay?.callOff();
    this.start = this.unbegun = this.opening = this.replay = undefined;
    this.closePage();
    this.leaveToStore();
    this.seq = this.storedThrough;
    this.gap = { reason, position: this.parts.tail.position };
    this.owner.skipped();
  }

  private get needsStore(): boolean {
    return this.start !== undefined || this.seq < this.storedThrough;
  }

  /** With a store, the socket sets the pace. Without one, the outbox decides what a slow reader loses. */
  private get mustDrain(): boolean {
    const { outbox, parts } = this;
    if (!parts.history || this.stops.length > 0 || this.unbegun) return false;
    return outbox.fullSince > 0 || outbox.bytes >= parts.history.pageBytes;
  }

  private isThrough(seq: number): boolean {
    if (this.start) return false;
    return this.seq >= seq || (!this.needsStore && (this.kept.first?.seq ?? Infinity) > seq);
  }

  private lineUp(): void {
    const asksStore = this.needsStore && this.stops.length === 0;
    this.parts.scheduler.lineUp(this, this.page ? "answered" : asksStore ? "asking" : "live");
  }

  private wait(work: Promise<unknown>, what: "verdict" | "other" = "other"): void {
    this.waitsFor = what;
    void work.then(() => {
      this.waitsFor = undefined;
      this.lineUp();
    });
  }

  private work(deadline: number, mayRead: boolean): void {
    for (let isReading = mayRead; ; isReading &&= !this.page) {
      const stop = this.stops.first;
      if (this.gap) this.reportGap(this.gap);
      else if (this.missed > 0) this.reportMissed();
      else if (this.page) this.passFromPage(this.page);
      else if (stop && (this.needsStore || this.isThrough(stop.seq))) this.runStop(stop);
      else if (this.opening && this.isThrough(this.opening.seq)) this.announceOpening(this.opening);
      else if (this.mustDrain) return this.outbox.whenDrained(() => this.lineUp());
      else if (!this.needsStore && this.kept.length === 0) return this.owner.reachTail();
      else if (!this.needsStore) this.passFromKept();
      else if (isReading) this.read(this.parts.history as History);
      else return this.lineUp();
      if (this.waitsFor || this.isClosed) return;
      if (performance.now() > deadline) return this.lineUp();
    }
  }

  private passFromPage(page: Page): void {
    if (this.passedOfPage === 0 && !this.owner.needsVerdicts) {
      this.outbox.push(page.frameFor(this.outbox.dialect));
      this.passed = page.publications.at(-1)?.position;
      return this.closePage();
    }
    this.ask(page.publications[this.passedOfPage++] as Publication);
    if (this.passedOfPage === page.messages) this.closePage();
  }

  private closePage(): void {
    this.page?.close();
    this.page = undefined;
    this.passedOfPage = 0;
  }

  private passFromKept(): void {
    const publication = this.kept.first as Publication;
    this.owner.begun();
    // A client that comes from a node ahead of this one has had some of what is kept.
    if (publication.seq > this.seq) {
      this.seq = publication.seq;
      this.ask(publication);
    }
    this.kept.removeFirst();
  }

  private ask(publication: Publication): void {
    const verdict = this.owner.judge(publication);
    if (verdict instanceof Promise) this.awaitVerdict(publication, verdict);
    else this.pass(publication, verdict);
  }

  private pass(publication: Publication, verdict: Verdict): void {
    this.owner.deliver(publication, verdict);
    this.passed = publication.position;
  }

  private passTo(position: Position | undefined): void {
    if (position && position.seq >= this.seq && this.isThrough(position.seq)) this.passed = position;
  }

  private runStop(stop: Stop): void {
    this.stops.shift();
    this.passTo(stop.position);
    const running = stop.run();
    if (running) this.wait(running);
  }

  private announceOpening(opening: Position): void {
    this.opening = this.unbegun = undefined;
    this.owner.begun();
    this.passTo(opening);
    if (this.passed) this.outbox.notify({ kind: "position", id: formatPosition(this.passed) });
  }

  private reportMissed(): void {
    this.outbox.notify({ kind: "gap", gap: { reason: "slow", missed: this.missed } });
    this.missed = 0;
  }

  private leaveToStore(): void {
    this.kept.clear();
    this.storedThrough = this.parts.tail.seq;
  }

  private reportGap({ reason, position }: NonNullable<Cursor["gap"]>): void {
    this.gap = undefined;
    this.passed = position;
    this.outbox.notify({ kind: "gap", gap: { reason }, id: position && formatPosition(position) });
  }

  private read(history: History): void {
    const reading = history.attempt(
      () => (this.start ? this.findBeginning(history, this.start) : this.readPage(history)),
      () => this.cannotGoOn("unknown"),
    );
    if (reading) this.wait(reading);
  }

  private findBeginning(history: History, start: Start & { time: number }): MaybePromise<void> {
    const { opening } = this;
    if (!opening) throw new StoreUnavailable();
    const found = findBeginning(history, start, { ...this.channels.after(0), seq: opening.seq, time: start.time });
    return andThen(found, (beginning) => {
      if (this.start !== start) return;
      if (typeof beginning === "string") return this.cannotGoOn(beginning);
      this.start = undefined;
      this.seq = beginning.after;
      this.replay = new Replay(history, this, beginning.past);
      if (this.seq > opening.seq) this.opening = this.parts.tail.position;
    });
  }

  private readPage(history: History): MaybePromise<void> {
    const { patterns, through } = this.channels.after(this.seq);
    this.replay ??= new Replay(history, this);
    const end = Math.min(through, this.storedThrough, this.opening?.seq ?? Infinity);
    return this.replay.read({ patterns, after: this.seq, through: end });
  }
}
