import type { Database } from "bun:sqlite";
import { IDEMPOTENCY_WINDOW_MS } from "../store.ts";
import type { Transactions } from "./transactions.ts";

const MAX_KEYS_IN_MEMORY = 1_000_000;

/** The ids that recent idempotency keys got. */
export class IdempotencyKeys {
  private readonly sql;
  private room: number;

  constructor(
    db: Database,
    private readonly transactions: Transactions,
  ) {
    this.room = db.filename === ":memory:" ? MAX_KEYS_IN_MEMORY : Infinity;
    this.sql = {
      recall: db.prepare<{ ids: string }, [string, number]>(
        "select ids from idempotency_keys where key = ? and time > ?",
      ),
      add: db.prepare("insert or ignore into idempotency_keys (ids, time, key) values (?, ?, ?)"),
      renew: db.prepare("update idempotency_keys set ids = ?, time = ? where key = ?"),
      forget: db.prepare(
        "delete from idempotency_keys where key in (select key from idempotency_keys where time <= ? limit ?)",
      ),
    };
  }

  get isFull(): boolean {
    return this.room <= 0;
  }

  recall(key: string, now: number): string[] | undefined {
    const known = this.sql.recall.get(key, now - IDEMPOTENCY_WINDOW_MS);
    return known ? JSON.parse(known.ids) : undefined;
  }

  remember(key: string, ids: string[], now: number): void {
    const text = JSON.stringify(ids);
    if (this.sql.add.run(text, now, key).changes > 0) this.changeRoom(-1);
    else this.sql.renew.run(text, now, key);
  }

  /** Tells whether there may be more to forget. */
  forgetOld(now: number, most: number): boolean {
    const { changes } = this.sql.forget.run(now - IDEMPOTENCY_WINDOW_MS, most);
    this.changeRoom(changes);
    return changes === most;
  }

  private changeRoom(by: number): void {
    this.room += by;
    this.transactions.onRollback(() => {
      this.room -= by;
    });
  }
}
