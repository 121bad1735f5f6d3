import type { Database } from "bun:sqlite";

/** Runs a write in a transaction of its own, and gives the error if it fails. */
export type Write = (work: () => void) => Error | undefined;

/** Runs work that changes the database and what the process remembers of it, both or neither. */
export class Transactions {
  private readonly sql;
  private undo: (() => void)[] = [];
  private hasFailed = false;

  constructor(private readonly db: Database) {
    this.sql = {
      begin: db.prepare("begin"),
      commit: db.prepare("commit"),
      // SQLite skips a write that changes nothing, and a probe must really write.
      probe: db.prepare("insert into facts values ('', random(), 0)"),
      unprobe: db.prepare("delete from facts where key = ''"),
    };
  }

  /** After a failure, it succeeds only if the database can be written again, even if `work` writes nothing. */
  run<T>(work: () => T): T {
    try {
      if (this.hasFailed) this.reclaimSpace();
      this.sql.begin.run();
      const result = work();
      if (this.hasFailed) for (const statement of [this.sql.probe, this.sql.unprobe]) statement.run();
      this.sql.commit.run();
      this.hasFailed = false;
      return result;
    } catch (error) {
      this.hasFailed = true;
      for (const step of this.undo.reverse()) step();
      if (this.db.inTransaction) this.db.run("rollback");
      throw error;
    } finally {
      if (this.undo.length > 0) this.undo = [];
    }
  }

  onRollback(step: () => void): void {
    this.undo.push(step);
  }

  /** Puts the fields of `state` back as they are now, if the transaction fails. */
  protect(state: object): void {
    const before = { ...state };
    this.onRollback(() => Object.assign(state, before));
  }

  /** On a full disk, lets the write-ahead log start over in the space that it already has. */
  private reclaimSpace(): void {
    try {
      this.db.run("pragma wal_checkpoint(restart)");
    } catch {
      // The transaction that follows reports the cause.
    }
  }
}
