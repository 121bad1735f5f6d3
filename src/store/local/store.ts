import { describeError } from "../../base/errors.ts";
import { log } from "../../base/log.ts";
import { anyCovers, hasWildcard } from "../../sse/channel.ts";
import { newTag, parsePosition, seqAt } from "../position.ts";
import { fromRecord, sizeOf, toRecord } from "../record.ts";
import {
  type Appended,
  type Entry,
  IDEMPOTENCY_WINDOW_MS,
  type Item,
  idOf,
  type Missing,
  PAGE_BYTES,
  type Page,
  type Range,
  type Retention,
  type Store,
  type StoreListener,
  StoreUnavailable,
} from "../store.ts";
import type { Log, Row } from "./log.ts";

const UPKEEP_INTERVAL_MS = 500;
/** The most entries dropped, or looked through for a pattern, before other work gets a turn. */
const ENTRIES_PER_TURN = 2000;

interface PendingAppend extends PromiseWithResolvers<Appended> {
  items: Item[];
  key?: string;
}

type Outcome = { entries: Entry[]; appended: Appended } | StoreUnavailable;

/** A store that belongs to one process: the rules of the log, on top of memory or SQLite. */
export class LocalStore implements Store {
  readonly lagMs = 0;
  isAvailable = true;
  private readonly tag = newTag();
  private listener?: StoreListener;
  private pending: PendingAppend[] = [];
  private upkeepTimer?: Timer;
  private closed = false;

  constructor(
    private readonly storage: Log,
    private readonly retention: Retention,
  ) {}

  async start(listener: StoreListener): Promise<void> {
    this.listener = listener;
    listener.jumped(this.storage.bounds.head);
    this.upkeep();
  }

  append(items: Item[], key?: string): Promise<Appended> {
    const append = { items, key, ...Promise.withResolvers<Appended>() };
    // Publishes that arrive in one turn of the event loop share a commit.
    if (this.pending.push(append) === 1) setImmediate(() => this.commit());
    return append.promise;
  }

  locate(id: string): number | Missing {
    const { origin, floor } = this.storage.bounds;
    const position = parsePosition(id);
    if (position) {
      const held = position.seq === floor.seq ? floor : this.storage.get(position.seq);
      if (held?.tag === position.tag) return position.seq;
      if (position.seq >= origin && position.seq < floor.seq) return "expired";
    }
    const seq = this.storage.firstUseOf(id);
    if (seq === undefined) return "unknown";
    return seq < floor.seq ? "expired" : seq;
  }

  read(range: Range): Page | Missing {
    if (range.after > 0 && range.after < this.storage.bounds.floor.seq) return "expired";
    const { seqs, stoppedAt } = this.select(range);
    const entries: Entry[] = [];
    let bytes = 0;
    for (const seq of seqs) {
      const row = this.storage.get(seq) as Row;
      entries.push(fromRecord(row, { seq, tag: row.tag }));
      bytes += row.size;
      if (bytes >= PAGE_BYTES || entries.length === range.limit) return { entries, stoppedAt: seq };
    }
    return { entries, stoppedAt };
  }

  close(): void {
    if (this.closed) return;
    this.commit();
    this.closed = true;
    clearTimeout(this.upkeepTimer);
    this.storage.close();
  }

  private select(range: Range): { seqs: number[]; stoppedAt?: number } {
    const { patterns } = range;
    if (!patterns.some(hasWildcard)) {
      const seqs = [...new Set(patterns)].flatMap((channel) => this.storage.seqsOf(channel, range));
      return { seqs: seqs.sort((a, b) => (range.newestFirst ? b - a : a - b)) };
    }
    const rows = this.storage.scan({ ...range, limit: ENTRIES_PER_TURN });
    const seqs = rows.filter(({ channel }) => anyCovers(patterns, channel)).map(({ seq }) => seq);
    return { seqs, stoppedAt: rows[ENTRIES_PER_TURN - 1]?.seq };
  }

  private commit(): void {
    const appends = this.pending;
    if (appends.length === 0) return;
    this.pending = [];
    let outcomes: Outcome[] = [];
    const failure = this.write(() => {
      const now = Date.now();
      outcomes = appends.map((append) => this.add(append, now));
      this.trim(
        now,
        appends.reduce((sum, { items }) => sum + items.length, ENTRIES_PER_TURN),
      );
    });
    for (const [index, { items, resolve, reject }] of appends.entries()) {
      const outcome = failure ?? (outcomes[index] as Outcome);
      if (outcome instanceof StoreUnavailable) {
        reject(outcome);
      } else {
        for (const [at, entry] of outcome.entries.entries()) this.listener?.appended(entry, items[at]);
        resolve(outcome.appended);
      }
    }
  }

  private add({ items, key }: PendingAppend, now: number): Outcome {
    const { storage, tag } = this;
    const known = key === undefined ? undefined : storage.recall(key, now - IDEMPOTENCY_WINDOW_MS);
    if (known) return { entries: [], appended: { ids: known, duplicate: true } };
    if (key !== undefined && !storage.canRemember()) {
      return new StoreUnavailable("the store holds as many idempotency keys as it can");
    }
    const entries = items.map((item) => {
      const record = toRecord(item);
      const position = { seq: Math.max(storage.bounds.head.seq + 1, seqAt(now)), tag };
      storage.add({ ...record, ...position, size: sizeOf(record) });
      return { message: item.message, pub: item.pub, position };
    });
    const ids = entries.map(idOf);
    if (key !== undefined) storage.remember(key, ids, now);
    return { entries, appended: { ids, duplicate: false } };
  }

  /** Drops up to `most` entries that are past retention. Tells whether it got them all. */
  private trim(now: number, most: number): boolean {
    const { storage, retention } = this;
    const tooOld = seqAt(now - retention.retain);
    for (let dropped = 0; dropped < most; dropped++) {
      if (storage.bounds.bytes <= retention.retainSize && (storage.oldestSeq() ?? Infinity) >= tooOld) return true;
      storage.dropOldest();
    }
    return false;
  }

  private upkeep(): void {
    let isDone = true;
    // While writes fail this is also the probe that finds the store working again.
    const failure = this.write(() => {
      isDone = this.trim(Date.now(), ENTRIES_PER_TURN);
      this.storage.forgetKeys(Date.now() - IDEMPOTENCY_WINDOW_MS);
    });
    this.upkeepTimer = setTimeout(() => this.upkeep(), isDone || failure ? UPKEEP_INTERVAL_MS : 0).unref();
  }

  private write(work: () => void): StoreUnavailable | undefined {
    if (this.closed) return new StoreUnavailable("the store is closed");
    try {
      this.storage.transaction(work);
      if (!this.isAvailable) log.info("The store accepts writes again");
      this.isAvailable = true;
      return undefined;
    } catch (error) {
      const failure = new StoreUnavailable(`the store cannot be written: ${describeError(error)}`);
      if (this.isAvailable) log.error(failure.message);
      this.isAvailable = false;
      return failure;
    }
  }
}
