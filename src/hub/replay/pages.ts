import { andThen, type MaybePromise } from "../../base/async.ts";
import type { Entry, LossMark, Store } from "../../store/store.ts";
import type { Entries } from "../entries.ts";
import type { Publication } from "../publication.ts";

/** Undefined stands for an entry that the store has dropped since it was listed. */
export type Page = (Publication | LossMark | undefined)[];

const MAX_CACHE_BYTES = 16 * 1024 * 1024;
/** Roughly what the objects around a cached message take. */
const ENTRY_OVERHEAD = 400;
/** An entry is forgotten after one or two of these without a reader. */
const GENERATION_MS = 2000;

interface Cached {
  publication: Publication;
  /** Of the texts that a stream is sent. */
  size: number;
  memory: number;
}

/** Reads entries from the store, so that one which many streams have missed is fetched and encoded about once. */
export class Pages {
  private recent = new Map<number, Cached>();
  private older = new Map<number, Cached>();
  private recentMemory = 0;
  private timer?: Timer;
  private readonly fetching = new Map<number, Promise<unknown>>();

  /** `room` says how much of --max-buffer-size the cache may take now. */
  constructor(
    private readonly store: Store,
    private readonly entries: Entries,
    private readonly room: () => number,
  ) {}

  /** Hands `use` the first so many of `seqs`: at least one, and about `maxBytes` at most. It keeps what it needs. */
  load(seqs: readonly number[], maxBytes: number, use: (page: Page) => void): MaybePromise<void> {
    const cached = this.fromCache(seqs, maxBytes);
    if (cached.length > 0) return use(cached);
    const fetching = this.fetching.get(seqs[0] as number);
    if (fetching) return fetching.then(() => this.load(seqs, maxBytes, use));

    const wanted = seqs.filter((seq) => !this.recent.has(seq) && !this.older.has(seq) && !this.fetching.has(seq));
    const fetched = andThen(this.store.fetch(wanted, maxBytes), (entries) => {
      const found = new Map(entries.map((entry, at) => [wanted[at] as number, this.admit(entry)]));
      use(this.fromCache(seqs, maxBytes, found));
      this.keepToRoom();
    });
    if (!(fetched instanceof Promise)) return;
    const done = fetched.finally(() => {
      for (const seq of wanted) this.fetching.delete(seq);
    });
    for (const seq of wanted) this.fetching.set(seq, done);
    return done;
  }

  forget(): void {
    this.turnOver();
    this.turnOver();
  }

  private fromCache(seqs: readonly number[], maxBytes: number, found?: Map<number, Page[number]>): Page {
    const page: Page = [];
    for (let at = 0, bytes = 0; at < seqs.length && bytes < maxBytes; at++) {
      const seq = seqs[at] as number;
      const cached = this.recent.get(seq) ?? this.revive(seq);
      if (!cached && !found?.has(seq)) break;
      page.push(cached?.publication ?? found?.get(seq));
      bytes += cached?.size ?? 0;
    }
    return page;
  }

  private admit(entry: Entry | LossMark | undefined): Page[number] {
    if (!entry || !("message" in entry)) return entry;
    const publication = this.entries.toPublication(entry);
    const { id = "", event = "", data = "", comment = [] } = publication.message;
    const size = id.length + event.length + data.length + comment.join().length;
    // The message and its frame each hold the text.
    this.remember({ publication, size, memory: 2 * size + entry.pub.length + ENTRY_OVERHEAD });
    return publication;
  }

  private revive(seq: number): Cached | undefined {
    const cached = this.older.get(seq);
    if (cached && this.older.delete(seq)) this.remember(cached);
    return cached;
  }

  private remember(cached: Cached): void {
    this.recent.set(cached.publication.seq, cached);
    this.recentMemory += cached.memory;
    this.timer ??= setInterval(() => this.turnOver(), GENERATION_MS).unref();
  }

  private keepToRoom(): void {
    if (this.recentMemory * 2 > Math.min(MAX_CACHE_BYTES, this.room())) this.turnOver();
  }

  private turnOver(): void {
    for (const { publication } of this.older.values()) publication.letGo();
    [this.older, this.recent, this.recentMemory] = [this.recent, new Map(), 0];
    if (this.older.size > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }
}
