import { andThen, type MaybePromise } from "../../base/async.ts";
import type { Listing, LossMark, Missing } from "../../store/store.ts";
import type { History } from "./history.ts";
import { Page } from "./page.ts";
import type { Found } from "./pages.ts";
import { MAX_LISTED, type Past } from "./start.ts";

const FIRST_LISTED = 1024;
const PAGE_ENTRIES = 256;

/** A stretch of the log in which a stream's channels stay the same. */
export interface Stretch {
  patterns: readonly string[];
  after: number;
  through: number;
}

/** Hears what a read has found, in the log's order. */
export interface ReplayListener {
  found(page: Page): void;
  /** Everything up to `seq` has been found. */
  readThrough(seq: number): void;
  metLoss(mark: LossMark): void;
  /** What `?last=all` finds is not all that there was. */
  beginsLate(): void;
  cannotGoOn(reason: Missing): void;
}

/** One stream's reading of the store: it lists its channels' entries, and then fetches them a page at a time. */
export class Replay {
  private seqs: readonly number[] = [];
  private next = 0;
  private listedThrough = 0;
  private limit = FIRST_LISTED;
  /** `?last` begins with what is held. Only a loss after that leaves a hole. */
  private knownLoss = 0;
  private hasBegun = false;
  private lastMissing = 0;
  private isCalledOff = false;

  constructor(
    private readonly history: History,
    private readonly listener: ReplayListener,
    private readonly past?: Past,
  ) {}

  /** Reads one page from the beginning of `stretch`, which has to begin where the last read ended. */
  read(stretch: Stretch): MaybePromise<void> {
    if (this.next < this.seqs.length) return this.fetch();
    const past = this.past && stretch.after < this.past.through ? this.past : undefined;
    const { patterns, after } = stretch;
    const through = Math.min(stretch.through, past?.through ?? Infinity);
    const pick = past?.wants === "latest" ? "latest" : "oldest";
    return andThen(this.history.listings.list(patterns, { after, through, pick, limit: this.limit }), (listing) => {
      if (this.isCalledOff) return;
      if (this.hasLost(listing, after, past)) return this.listener.cannotGoOn("expired");
      const { seqs } = listing;
      const isCut = seqs.length >= this.limit;
      [this.seqs, this.next, this.listedThrough] = [seqs, 0, isCut ? (seqs.at(-1) as number) : through];
      // Each listing walks all the channels that match, so a long replay takes them in longer steps.
      if (isCut) this.limit = Math.min(this.limit * 4, MAX_LISTED);
      return seqs.length > 0 ? this.fetch() : this.listener.readThrough(through);
    });
  }

  /** The listener hears no more, not even of a read that is under way. */
  callOff(): void {
    this.isCalledOff = true;
  }

  /** One that goes on in this one's place, and lists anew. */
  restarted(): Replay {
    const next = new Replay(this.history, this.listener, this.past);
    [next.knownLoss, next.hasBegun] = [this.knownLoss, this.hasBegun];
    return next;
  }

  private hasLost({ droppedThrough, forgottenThrough }: Listing, after: number, past: Past | undefined): boolean {
    if (!past) return Math.max(droppedThrough, forgottenThrough) > after;
    if (past.wants === "latest") return false;
    if (past.wants === "all" && this.knownLoss === 0 && droppedThrough > 0 && !this.hasBegun)
      this.listener.beginsLate();
    if (!this.hasBegun) this.knownLoss = droppedThrough;
    return droppedThrough > Math.max(after, this.knownLoss);
  }

  private fetch(): MaybePromise<void> {
    const wanted = this.seqs.slice(this.next, this.next + PAGE_ENTRIES);
    return this.history.pages.load(wanted, this.history.pageBytes, (found) => {
      if (!this.isCalledOff) this.pass(found);
    });
  }

  private pass(found: Found): void {
    if (!found) return this.listAgain(this.seqs[this.next] as number);
    this.hasBegun ||= found instanceof Page;
    if (found instanceof Page) this.listener.found(found);
    else if (this.minds(found)) this.listener.metLoss(found);
    this.next += found instanceof Page ? found.messages : 1;
    this.listener.readThrough((this.seqs[this.next] ?? this.listedThrough + 1) - 1);
  }

  private minds({ position }: LossMark): boolean {
    return !this.past || this.past.wants === "all" || position.seq > this.past.through;
  }

  /** Only the index knows whether an entry that has gone is a loss. */
  private listAgain(missing: number): void {
    if (missing === this.lastMissing) return this.listener.cannotGoOn("unknown");
    this.lastMissing = missing;
    this.seqs = [];
    this.history.listings.forget();
  }
}
