import type { Parts } from "./parts.ts";
import { heldRecordSize } from "./sizes.ts";
import { forget, tidy } from "./tidy.ts";

/** What each task may do in one step, which keeps a step to a few milliseconds. */
const CHANNELS_PER_STEP = 200;
const ENTRIES_PER_STEP = 2000;

const MAX_BACKLOG_ENTRIES = 200_000;
const MAX_BACKLOG_CHANNELS = 25_000;
/** A sweep costs time for each channel, so the more there are, the longer it waits for their entries to gather. */
const SWEEP_WAIT_MS_PER_CHANNEL = 0.5;
/** By this share of --retain-size, the backlog may take the store past it. */
const OVERSHOOT = 1 / 10;
const EMPTIED_SHARE = 1 / 10;
const TYPICAL_RECORD_BYTES = heldRecordSize("users/12345");

/** One pass over the backlog in the order of the names, after which the index is whole up to `through`. */
interface Sweep {
  names: string[];
  through: number;
}

/** The work behind the appends, in short steps: it writes the index and enforces retention. */
export class Upkeep {
  private readonly rules: string;
  private readonly shortestAge: number;
  private sweep?: Sweep;
  private sweptNames = 0;
  private sweptAt = performance.now();
  /** Under new rules, the name from which the channels have yet to be looked at. */
  private reviewFrom?: string;

  constructor(private readonly parts: Parts) {
    const { retain, retainFor } = parts.retention;
    this.rules = JSON.stringify([retain, retainFor]);
    this.shortestAge = Math.min(retain, ...retainFor.map(({ rule }) => (rule.keeps === "age" ? rule.ms : Infinity)));
    if (parts.ledger.totals.rules !== this.rules) this.reviewFrom = "";
  }

  /** The backlog must not wait for the next regular step. */
  get isUrgent(): boolean {
    const { backlog, retention } = this.parts;
    // Each of its channels may be new, and need a record.
    const bytes = backlog.bytes + backlog.channelCount * TYPICAL_RECORD_BYTES;
    return this.isBacklogFull || (bytes > 0 && this.excess + bytes > retention.retainSize * OVERSHOOT);
  }

  get isBacklogFull(): boolean {
    const { entries, channelCount } = this.parts.backlog;
    return entries >= MAX_BACKLOG_ENTRIES || channelCount >= MAX_BACKLOG_CHANNELS;
  }

  /** One transaction with a share of every task. Tells whether there is more to do. */
  step(): boolean {
    const { backlog, positions, keys, discards, retention } = this.parts;
    return this.write((now) => {
      const wait = Math.min(backlog.channelCount * SWEEP_WAIT_MS_PER_CHANNEL, this.shortestAge);
      const isSweepDue = this.isUrgent || (backlog.entries > 0 && performance.now() - this.sweptAt >= wait);
      if (!this.sweep && isSweepDue) this.beginSweep(positions.head.seq);
      const tasks = [this.sweepOn(now), this.review(now), this.expire(now), this.squeeze(now), this.forgetEmptied()];
      const isDropping = tasks.includes(true);
      discards.save();
      const areMany = discards.count >= MAX_BACKLOG_ENTRIES || discards.bytes >= retention.retainSize * OVERSHOOT;
      if (discards.count > 0 && (discards.isPurging || areMany || !isDropping)) discards.purge(ENTRIES_PER_STEP);
      return keys.forgetOld(now, CHANNELS_PER_STEP) || isDropping || discards.count > 0;
    });
  }

  /** Writes the whole backlog, which has every entry up to `through`. */
  writeBacklog(through: number): void {
    this.beginSweep(through);
    while (this.sweep) this.write((now) => this.sweepOn(now));
  }

  /** One step of dropping a channel's entries up to `through`. Tells whether there may be more. */
  erase(name: string, through: number): boolean {
    const { parts } = this;
    const everything = { bytes: Infinity, rank: -Infinity, through };
    return this.write((now) => tidy(parts, name, parts.channels.get(name), now, everything) > 0);
  }

  /** One step of deleting dropped entries. Tells whether their batch has more. */
  purge(): boolean {
    const { discards } = this.parts;
    return this.write(() => {
      discards.purge(ENTRIES_PER_STEP);
      return discards.isPurging;
    });
  }

  private get excess(): number {
    const { heldBytes, emptiedBytes } = this.parts.ledger.totals;
    const { retainSize } = this.parts.retention;
    return heldBytes + Math.min(emptiedBytes, retainSize * EMPTIED_SHARE) - retainSize;
  }

  private write(work: (now: number) => boolean): boolean {
    const { transactions, discards, ledger, positions } = this.parts;
    return transactions.run(() => {
      transactions.protect(this);
      // Until the review ends, the index follows neither the old rules nor the new.
      if (this.reviewFrom !== undefined && ledger.totals.rules) ledger.change({ rules: "" });
      const hasMore = work(Date.now());
      discards.save();
      ledger.save(positions.head);
      return hasMore;
    });
  }

  private beginSweep(through: number): void {
    this.sweep = { names: this.parts.backlog.namesToTake(), through };
    this.sweptNames = 0;
    this.sweptAt = performance.now();
  }

  private sweepOn(now: number): boolean {
    const { parts, sweep } = this;
    if (!sweep) return false;
    const names = sweep.names.slice(this.sweptNames, this.sweptNames + CHANNELS_PER_STEP);
    const rank = parts.channels.largest(1)[0]?.rank;
    this.sweptNames += share(names, (name) => {
      const unindexed = parts.backlog.peek(name);
      if (!unindexed) return 0;
      const record = parts.channels.get(name);
      // In a full store, one of the largest channels makes room now, which spares it a second visit.
      const bytes = this.excess + unindexed.bytes;
      return tidy(parts, name, record, now, rank && record?.count && bytes > 0 ? { bytes, rank } : undefined);
    });
    if (this.sweptNames < sweep.names.length) return true;
    parts.ledger.change({ indexed: sweep.through });
    this.sweep = undefined;
    return false;
  }

  private review(now: number): boolean {
    const { parts } = this;
    if (this.reviewFrom === undefined) return false;
    const records = parts.channels.from(this.reviewFrom, CHANNELS_PER_STEP + 1);
    const done = share(records.slice(0, CHANNELS_PER_STEP), (record) => tidy(parts, record.name, record, now));
    this.reviewFrom = records[done]?.name;
    if (this.reviewFrom === undefined) parts.ledger.change({ rules: this.rules });
    return this.reviewFrom !== undefined;
  }

  private expire(now: number): boolean {
    const { parts } = this;
    const records = parts.channels.due(now, CHANNELS_PER_STEP);
    share(records, (record) => tidy(parts, record.name, record, now));
    return records.length > 0 && parts.channels.due(now, 1).length > 0;
  }

  /** Past --retain-size, the channels that hold the most lose their oldest. */
  private squeeze(now: number): boolean {
    const { parts } = this;
    if (this.sweep && this.excess < (parts.retention.retainSize * OVERSHOOT) / 4) return false;
    let [visits, drops] = [0, 0];
    while (this.excess > 0) {
      const records = parts.channels.largest(Math.min(visits + 4, CHANNELS_PER_STEP / 4));
      if (records.length === 0) return false;
      for (const record of records) {
        if (this.excess <= 0) return false;
        if (visits++ >= 2 * CHANNELS_PER_STEP || drops >= ENTRIES_PER_STEP) return true;
        drops += tidy(parts, record.name, record, now, { bytes: this.excess, rank: record.rank ?? 0 });
      }
    }
    return false;
  }

  private forgetEmptied(): boolean {
    const { parts } = this;
    const isOver = (): boolean => parts.ledger.totals.emptiedBytes > parts.retention.retainSize * EMPTIED_SHARE;
    if (!isOver()) return false;
    const records = parts.channels.emptied(2 * CHANNELS_PER_STEP);
    for (const record of records) if (isOver()) forget(parts, record);
    return records.length > 0 && isOver();
  }
}

/** Visits channels until they have dropped a step's share of entries. Returns how many it visited. */
function share<T>(channels: T[], visit: (channel: T) => number): number {
  let [visits, drops] = [0, 0];
  while (visits < channels.length && drops < ENTRIES_PER_STEP) drops += visit(channels[visits++] as T);
  return visits;
}
