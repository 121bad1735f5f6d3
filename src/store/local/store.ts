import type { Database } from "bun:sqlite";
import { nextTurn } from "../../base/async.ts";
import { describeError, Failure } from "../../base/errors.ts";
import { log } from "../../base/log.ts";
import { DEFAULT_CHANNEL } from "../../sse/channel.ts";
import { isEnd, reasonOfEnd } from "../../sse/end.ts";
import type { Position } from "../position.ts";
import { toRecord } from "../record.ts";
import { type Retention, ruleFor } from "../retention.ts";
import { Solo } from "../solo.ts";
import {
  type Appended,
  CHANNELS_PER_WALK,
  ChannelBusy,
  type ChannelEnd,
  ChannelEnded,
  type Entry,
  type Holdings,
  type Item,
  idOf,
  type Lease,
  type Listing,
  type Missing,
  type Query,
  type Store,
  type StoreListener,
  StoreUnavailable,
} from "../store.ts";
import type { Summary } from "./entries.ts";
import { Leases } from "./leases.ts";
import { list, listHolding } from "./listing.ts";
import { assemble, type Parts } from "./parts.ts";
import { recover } from "./recovery.ts";
import { RevocationTable } from "./revocations.ts";
import { entrySize } from "./sizes.ts";
import type { Write } from "./transactions.ts";
import { Upkeep } from "./upkeep.ts";

const UPKEEP_INTERVAL_MS = 250;
/** While upkeep has work, it gets a step for so many appended entries, and so keeps up with any flood. */
const ENTRIES_PER_UPKEEP_STEP = 100;

interface PendingAppend {
  items: Item[];
  key: string | undefined;
  resolve(appended: Appended): void;
  reject(error: Error): void;
}

type Outcome = { entries: Entry[]; appended: Appended } | Error;

/** A store that belongs to one process, in a SQLite database that is a file or in memory. */
export class LocalStore implements Store {
  readonly lagMs = 0;
  readonly peers: Solo;
  isAvailable = true;
  private readonly parts: Parts;
  private readonly upkeep: Upkeep;
  private readonly leases: Leases;
  private listener?: StoreListener;
  private pending: PendingAppend[] = [];
  private upkeepTimer?: Timer;
  private hasUpkeepLeft = false;
  private erasures = 0;
  private closed = false;

  constructor(
    private readonly db: Database,
    retention: Retention,
  ) {
    try {
      this.parts = assemble(db, retention);
      const write: Write = (work) => this.write(() => void this.parts.transactions.run(work));
      this.leases = new Leases(db, write);
      this.peers = new Solo(new RevocationTable(db, write));
    } catch (error) {
      throw this.refuse(error);
    }
    this.upkeep = new Upkeep(this.parts);
  }

  async start(listener: StoreListener): Promise<void> {
    try {
      await recover(this.parts, this.upkeep);
    } catch (error) {
      throw this.refuse(error);
    }
    this.listener = listener;
    listener.jumped(this.parts.positions.head);
    for (const lease of this.leases.inherit()) listener.inherited(lease);
    this.keepUp(1);
  }

  get mayHoldEnds(): boolean {
    return this.parts.ends.mayHoldAny;
  }

  append(items: Item[], key?: string): Promise<Appended> {
    return new Promise((resolve, reject) => {
      // The publishes of one turn of the event loop come in a row, and share a commit.
      if (this.pending.push({ items, key, resolve, reject }) === 1) queueMicrotask(() => this.commit());
    });
  }

  locate(id: string): number | Missing {
    return this.read(() => this.parts.positions.locate(id));
  }

  list(query: Query): Listing {
    return this.read(() => list(this.parts, query));
  }

  fetch(seqs: readonly number[], maxBytes: number): (Entry | undefined)[] {
    return this.read(() => this.parts.entries.fetch(seqs, maxBytes));
  }

  positionAt(seq: number): Position {
    return this.read(() => this.parts.positions.at(seq));
  }

  catchUp(): void {}

  endsOf(channels: readonly string[]): ChannelEnd[] {
    return this.read(() => channels.flatMap((channel) => this.parts.ends.of(channel) ?? []));
  }

  holdings(pattern: string, from?: string): Holdings {
    return this.read(() => listHolding(this.parts, pattern, from));
  }

  leased(pattern: string): string[] {
    return this.leases.channelsMatching(pattern).slice(0, CHANNELS_PER_WALK);
  }

  async lease(channel: string, isExclusive: boolean): Promise<Lease> {
    const [end] = this.endsOf([channel]);
    if (end) throw new ChannelEnded(channel, end.reason);
    if (this.leases.isTaken(channel)) throw new ChannelBusy(channel);
    return this.leases.take(channel, isExclusive);
  }

  /** SQLite would leave the texts in free pages and in its write-ahead log, so both are overwritten. */
  async erase(channel: string): Promise<void> {
    const { upkeep, db } = this;
    const { seq } = this.parts.positions.head;
    try {
      if (this.erasures++ === 0) this.read(() => db.run("pragma secure_delete = on"));
      await this.inSteps(() => upkeep.erase(channel, seq));
      // The purge that is under way, and then the one that has these entries.
      for (let round = 0; round < 2; round++) await this.inSteps(() => upkeep.purge());
      this.write(() => db.run("pragma wal_checkpoint(truncate)"));
    } finally {
      if (--this.erasures === 0 && !this.closed) db.run("pragma secure_delete = off");
    }
  }

  close(): void {
    if (this.closed) return;
    this.commit();
    clearTimeout(this.upkeepTimer);
    // This only spares the next start a recovery.
    if (this.listener && this.parts.backlog.entries > 0 && this.db.filename !== ":memory:") {
      this.write(() => this.upkeep.writeBacklog(this.parts.positions.head.seq));
    }
    this.closed = true;
    this.db.close(true);
  }

  private refuse(error: unknown): Failure {
    const failure = new Failure(`cannot use ${this.db.filename} as the store: ${describeError(error)}`);
    this.closed = true;
    this.db.close();
    return failure;
  }

  private commit(): void {
    const appends = this.pending;
    if (appends.length === 0) return;
    this.pending = [];
    const { transactions, positions, backlog } = this.parts;
    const { head } = positions;
    const now = Date.now();
    const summaries: Summary[] = [];
    const outcomes = this.write(() => transactions.run(() => appends.map((one) => this.add(one, now, summaries))));
    if (outcomes instanceof StoreUnavailable) {
      positions.rewind(head);
      for (const { reject } of appends) reject(outcomes);
      return;
    }
    for (const summary of summaries) backlog.add(summary);
    let index = 0;
    for (const append of appends) this.answer(append, outcomes[index++] as Outcome);
    if (this.hasUpkeepLeft || this.upkeep.isUrgent) this.keepUp(summaries.length / ENTRIES_PER_UPKEEP_STEP);
  }

  private answer({ items, resolve, reject }: PendingAppend, outcome: Outcome): void {
    if (outcome instanceof Error) return reject(outcome);
    let at = 0;
    for (const entry of outcome.entries) this.listener?.appended(entry, items[at++]);
    resolve(outcome.appended);
  }

  private add({ items, key }: PendingAppend, now: number, summaries: Summary[]): Outcome {
    const { keys, positions, ownIds, ends, retention } = this.parts;
    if (key !== undefined) {
      const known = keys.recall(key, now);
      if (known) return { entries: [], appended: { ids: known, duplicate: true } };
      if (keys.isFull) return new StoreUnavailable("the store holds as many idempotency keys as it can");
    }
    const refusal = ends.mayHoldAny && this.findEnded(items);
    if (refusal) return refusal;
    const entries = items.map((item) => {
      const record = toRecord(item);
      const { channel, id } = record;
      const position = positions.next(now);
      const isPassing = retention.retainFor.length > 0 && ruleFor(retention, channel).keeps === "none";
      if (isPassing) record.body = record.pub = "";
      const summary = { seq: position.seq, channel, size: entrySize(record), hasOwnId: id !== "", isPassing };
      this.parts.entries.add(summary, position.tag, record);
      if (id) ownIds.use(id, position.seq);
      if (isEnd(item.message) && !isPassing)
        ends.add({ channel, seq: position.seq, reason: reasonOfEnd(item.message) });
      summaries.push(summary);
      return { message: item.message, pub: item.pub, position };
    });
    const ids = entries.map(idOf);
    if (key !== undefined) keys.remember(key, ids, now);
    return { entries, appended: { ids, duplicate: false } };
  }

  private findEnded(items: Item[]): ChannelEnded | undefined {
    let checked = DEFAULT_CHANNEL;
    for (const { message } of items) {
      const { channel = DEFAULT_CHANNEL } = message;
      const end = channel !== checked && this.parts.ends.of(channel);
      if (end) return new ChannelEnded(channel, end.reason);
      checked = channel;
    }
    return undefined;
  }

  /** Takes at least one step. While writes fail, this is also the probe that finds the store working again. */
  private keepUp(steps: number): void {
    clearTimeout(this.upkeepTimer);
    if (this.closed) return;
    do this.hasUpkeepLeft = this.write(() => this.upkeep.step()) === true;
    while (this.hasUpkeepLeft && --steps > 0);
    this.upkeepTimer = setTimeout(() => this.keepUp(1), this.hasUpkeepLeft ? 0 : UPKEEP_INTERVAL_MS).unref();
  }

  /** Repeats a write for as long as it says that there is more to do. */
  private async inSteps(step: () => boolean): Promise<void> {
    for (let outcome = this.write(step); outcome; outcome = this.write(step)) {
      if (outcome instanceof Error) throw outcome;
      await nextTurn();
    }
  }

  private read<T>(work: () => T): T {
    if (this.closed) throw new StoreUnavailable("the store is closed");
    try {
      return work();
    } catch (error) {
      throw new StoreUnavailable(`the store cannot be read: ${describeError(error)}`, { cause: error });
    }
  }

  private write<T>(work: () => T): T | StoreUnavailable {
    if (this.closed) return new StoreUnavailable("the store is closed");
    try {
      const result = work();
      if (!this.isAvailable) log.info("The store accepts writes again");
      this.isAvailable = true;
      return result;
    } catch (error) {
      const failure = new StoreUnavailable(`the store cannot be written: ${describeError(error)}`);
      if (this.isAvailable) log.error(failure.message);
      this.isAvailable = false;
      return failure;
    }
  }
}
