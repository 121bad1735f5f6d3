import type { Database } from "bun:sqlite";
import type { Missing } from "../store.ts";

/** Where publishers' own ids lead. A use counts while its entry is held, or is the one that its channel dropped last. */
export class OwnIds {
  private readonly sql;

  constructor(db: Database) {
    this.sql = {
      use: db.prepare("insert into id_uses values (?, ?, 1) on conflict do update set uses = uses + 1"),
      first: db.prepare<{ first: number }, [string]>("select first from id_uses where id = ?"),
      releaseOnly: db.prepare("delete from id_uses where id = ? and uses = 1"),
      releaseOne: db.prepare("update id_uses set uses = uses - 1, first = iif(first = ?, 0, first) where id = ?"),
    };
  }

  use(id: string, seq: number): void {
    this.sql.use.run(id, seq);
  }

  release(id: string, seq: number): void {
    if (this.sql.releaseOnly.run(id).changes === 0) this.sql.releaseOne.run(seq, id);
  }

  /** Of several uses the oldest counts, so that a client may get repeats but misses nothing. */
  locate(id: string): number | Missing {
    const known = this.sql.first.get(id);
    return known ? known.first || "expired" : "unknown";
  }
}
