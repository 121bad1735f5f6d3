import { compareNames } from "../../base/text.ts";
import type { Summary } from "./entries.ts";
import { weightOf } from "./marks.ts";
import type { Transactions } from "./transactions.ts";

/** With more new names than this, sorting afresh is cheaper than putting each in its place. */
const MOST_INSERTIONS = 2000;

export interface Unindexed {
  marks: number[];
  bytes: number;
  /** The newest that was appended under the rule `none`, or 0. */
  passed: number;
}

/**
 * The part of the channel index that is not written yet. Writing it with each append would cost two random pages for
 * each message. After a crash it is rebuilt from the entries.
 */
export class Backlog {
  private readonly channels = new Map<string, Unindexed>();
  private entryCount = 0;
  private byteCount = 0;
  /** Kept only while patterns ask for it. It may hold names that have been taken. */
  private order?: { sorted: string[]; added: string[] };

  constructor(private readonly transactions: Transactions) {}

  get entries(): number {
    return this.entryCount;
  }

  get bytes(): number {
    return this.byteCount;
  }

  get channelCount(): number {
    return this.channels.size;
  }

  add({ channel, seq, size, hasOwnId, isPassing }: Summary): void {
    let unindexed = this.channels.get(channel);
    if (!unindexed) {
      unindexed = { marks: [], bytes: 0, passed: 0 };
      this.channels.set(channel, unindexed);
      if (this.order && this.order.added.push(channel) > MOST_INSERTIONS) this.order = undefined;
    }
    unindexed.marks.push(seq, weightOf(size, hasOwnId));
    unindexed.bytes += size;
    if (isPassing) unindexed.passed = seq;
    this.entryCount++;
    this.byteCount += size;
  }

  peek(channel: string): Readonly<Unindexed> | undefined {
    return this.channels.get(channel);
  }

  /** Within the transaction that writes it to the index. */
  take(channel: string): Unindexed | undefined {
    const unindexed = this.channels.get(channel);
    if (!unindexed) return undefined;
    this.channels.delete(channel);
    this.entryCount -= unindexed.marks.length / 2;
    this.byteCount -= unindexed.bytes;
    this.transactions.onRollback(() => {
      this.channels.set(channel, unindexed);
      this.entryCount += unindexed.marks.length / 2;
      this.byteCount += unindexed.bytes;
      this.order = undefined;
    });
    return unindexed;
  }

  /** All names, in about the order of the index, for the caller to take. */
  namesToTake(): string[] {
    this.order = undefined;
    return [...this.channels.keys()].sort();
  }

  /** The first `limit` names in `from <= name < before`, among which may be some that have been taken. */
  namesBetween(from: string, before: string, limit: number): string[] {
    this.order ??= { sorted: [...this.channels.keys()].sort(compareNames), added: [] };
    const { sorted, added } = this.order;
    for (const name of added.splice(0)) {
      const at = placeOf(sorted, name);
      if (sorted[at] !== name) sorted.splice(at, 0, name);
    }
    const start = placeOf(sorted, from);
    return sorted.slice(start, Math.min(start + limit, placeOf(sorted, before)));
  }
}

function placeOf(sorted: string[], name: string): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compareNames(sorted[middle] as string, name) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}
