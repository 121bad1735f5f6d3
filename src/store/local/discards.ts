import type { Database } from "bun:sqlite";
import { fromBlob, toBlob } from "./marks.ts";
import type { Transactions } from "./transactions.ts";

/**
 * Entries that have left the index and wait to be deleted. Channels drop their entries from all over the table; deleted
 * together and in order, each page is written once rather than once for each entry.
 */
export class Discards {
  private readonly sql;
  private unsaved: number[] = [];
  /** How many are in rows after `lastRow`. */
  private waiting = 0;
  private waitingBytes = 0;
  /** The sorted seqs of the rows up to `lastRow` that are still to be deleted. */
  private batch: Float64Array = new Float64Array();
  private lastRow = 0;

  constructor(
    db: Database,
    private readonly transactions: Transactions,
  ) {
    this.sql = {
      add: db.prepare("insert into discards values (?)"),
      all: db.prepare<{ row: number; seqs: Uint8Array }, []>("select rowid as row, seqs from discards order by rowid"),
      clear: db.prepare("delete from discards where rowid <= ?"),
      purge: db.prepare("delete from entries where seq in (select value from json_each(?))"),
    };
    this.loadBatch();
  }

  get count(): number {
    return this.batch.length + this.waiting + this.unsaved.length;
  }

  /** The size of those whose purge has not begun. */
  get bytes(): number {
    return this.waitingBytes;
  }

  get isPurging(): boolean {
    return this.batch.length > 0;
  }

  /** Those that an earlier process left. */
  leftOver(): Set<number> {
    return new Set(this.batch);
  }

  /** Within a transaction that goes on to `save`. */
  add(seq: number, size: number): void {
    if (this.unsaved.length === 0) {
      this.transactions.protect(this);
      this.unsaved = [];
    }
    this.unsaved.push(seq);
    this.waitingBytes += size;
  }

  save(): void {
    if (this.unsaved.length === 0) return;
    this.sql.add.run(toBlob(this.unsaved));
    this.waiting += this.unsaved.length;
    this.unsaved = [];
  }

  purge(most: number): void {
    this.transactions.protect(this);
    if (!this.isPurging) this.loadBatch();
    this.sql.purge.run(JSON.stringify(Array.from(this.batch.subarray(0, most))));
    this.batch = this.batch.subarray(most);
    if (!this.isPurging) this.sql.clear.run(this.lastRow);
  }

  private loadBatch(): void {
    const rows = this.sql.all.all();
    this.batch = fromBlob(new Uint8Array(Buffer.concat(rows.map(({ seqs }) => seqs)))).sort();
    this.lastRow = rows.at(-1)?.row ?? 0;
    this.waiting = 0;
    this.waitingBytes = 0;
  }
}
