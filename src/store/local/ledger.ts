import type { Database } from "bun:sqlite";
import type { Position } from "../position.ts";
import type { Transactions } from "./transactions.ts";

export interface Totals {
  /** Where this log began. A position from before it belongs to another log. */
  origin: number;
  /** The index has every entry up to here, and perhaps later ones. */
  indexed: number;
  /** The newest position that format 1 gave out, or 0. */
  migrated: number;
  forgotten: number;
  /** What the channels that hold entries count toward --retain-size, as far as they are indexed. */
  heldBytes: number;
  emptiedBytes: number;
  /** The retention by which every channel's `due` was worked out, or "". */
  rules: string;
}

/** The one row that describes the log as a whole. Upkeep writes it; an append does not. */
export class Ledger {
  /** The newest position when the row was written. Its entry may be gone. */
  readonly savedHead: Position;
  private readonly current: Totals;
  private readonly update;
  private isDirty = false;

  constructor(
    db: Database,
    private readonly transactions: Transactions,
  ) {
    const row = db
      .query<Totals & Position, []>(
        `select head_seq as seq, head_tag as tag, origin, indexed_through as "indexed", migrated, forgotten, held_bytes as heldBytes,
          emptied_bytes as emptiedBytes, rules from ledger`,
      )
      .get();
    if (!row) throw new Error('it is damaged: its table "ledger" is empty');
    const { seq, tag, ...totals } = row;
    this.savedHead = { seq, tag };
    this.current = totals;
    this.update = db.prepare(
      `update ledger set head_seq = ?, head_tag = ?, indexed_through = ?, forgotten = ?, held_bytes = ?, emptied_bytes = ?,
        rules = ?`,
    );
  }

  get totals(): Readonly<Totals> {
    return this.current;
  }

  /** Within a transaction that ends with `save`. */
  change(changes: Partial<Totals>): void {
    if (!this.isDirty) {
      this.transactions.protect(this.current);
      this.transactions.protect(this);
      this.isDirty = true;
    }
    Object.assign(this.current, changes);
  }

  save({ seq, tag }: Position): void {
    if (!this.isDirty) return;
    const { indexed, forgotten, heldBytes, emptiedBytes, rules } = this.current;
    this.update.run(seq, tag, indexed, forgotten, heldBytes, emptiedBytes, rules);
    this.isDirty = false;
  }
}
