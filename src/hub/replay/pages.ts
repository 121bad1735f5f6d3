import { andThen, type MaybePromise } from "../../base/async.ts";
import type { Entry, LossMark, Store } from "../../store/store.ts";
import type { Entries } from "../entries.ts";
import type { Waiting } from "../output/waiting.ts";
import type { Publication } from "../publication.ts";
import { Page } from "./page.ts";

/** Undefined stands for an entry that the store has dropped since it was listed. */
export type Found = Page | LossMark | undefined;

const MAX_CACHE_BYTES = 16 * 1024 * 1024;
/** Roughly what the objects around a cached message take. */
const ENTRY_OVERHEAD = 400;
/** An entry is forgotten after one or two of these without a reader. */
const GENERATION_MS = 2000;
/** A shorter page is put together faster than it is looked up. */
const MIN_SHARED_PAGE = 8;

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
  /** By their first `seq`. Their messages are all in `recent`. */
  private readonly pages = new Map<number, Page>();
  private recentMemory = 0;
  private timer?: Timer;
  private readonly fetching = new Map<number, Promise<unknown>>();

  /** `room` says how much of --max-buffer-size the cache may take now. */
  constructor(
    private readonly store: Store,
    private readonly entries: Entries,
    private readonly waiting: Waiting,
    private readonly room: () => number,
  ) {}

  /** Hands `use` the first so many of `seqs`: at least one, and about `maxBytes` at most. It keeps what it needs. */
  load(seqs: readonly number[], maxBytes: number, use: (found: Found) => void): MaybePromise<void> {
    const first = seqs[0] as number;
    if (this.recent.has(first) || this.older.has(first)) {
      use(this.pageOf(seqs, maxBytes));
      return this.keepToRoom();
    }
    const fetching = this.fetching.get(first);
    if (fetching) return fetching.then(() => this.load(seqs, maxBytes, use));

    const wanted = seqs.filter((seq) => !this.recent.has(seq) && !this.older.has(seq) && !this.fetching.has(seq));
    const fetched = andThen(this.store.fetch(wanted, maxBytes), (entries) => {
      for (const entry of entries) if (entry && "message" in entry) this.admit(entry);
      const [head] = entries;
      use(head && "message" in head ? this.pageOf(seqs, maxBytes) : head);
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

  private pageOf(seqs: readonly number[], maxBytes: number): Page {
    const first = seqs[0] as number;
    const known = this.pages.get(first);
    if (known && known.size < 2 * maxBytes && beginsWith(seqs, known)) return known;
    const publications: Publication[] = [];
    let size = 0;
    for (let at = 0; at < seqs.length && size < maxBytes; at++) {
      const cached = this.recent.get(seqs[at] as number) ?? this.revive(seqs[at] as number);
      if (!cached) break;
      publications.push(cached.publication);
      size += cached.size;
    }
    const page = new Page(publications, size, this.waiting);
    if (publications.length >= MIN_SHARED_PAGE && !known) {
      page.keep();
      this.pages.set(first, page);
      this.recentMemory += size;
    }
    return page;
  }

  private admit(entry: Entry): void {
    const publication = this.entries.toPublication(entry);
    const { id = "", event = "", data = "", comment } = publication.message;
    const size = id.length + event.length + data.length + (comment?.join().length ?? 0);
    // The message and its frame each hold the text.
    this.remember({ publication, size, memory: 2 * size + entry.pub.length + ENTRY_OVERHEAD });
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
    for (const page of this.pages.values()) page.letGo();
    for (const { publication } of this.older.values()) publication.letGo();
    this.pages.clear();
    [this.older, this.recent, this.recentMemory] = [this.recent, new Map(), 0];
    if (this.older.size > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }
}

function beginsWith(seqs: readonly number[], { publications }: Page): boolean {
  for (let at = 0; at < publications.length; at++) if (publications[at]?.seq !== seqs[at]) return false;
  return true;
}
