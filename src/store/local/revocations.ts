import type { Database } from "bun:sqlite";
import type { Revocation } from "../peers.ts";
import type { RevocationKeeper } from "../solo.ts";
import type { Write } from "./transactions.ts";

/** Revocations, as rows of the table of facts. */
export class RevocationTable implements RevocationKeeper {
  private readonly sql;

  constructor(
    db: Database,
    private readonly write: Write,
  ) {
    this.sql = {
      all: db.prepare<{ value: string; expires: number }, [number]>(
        "select value, expires from facts where key glob 'revoked *' and expires > ?",
      ),
      add: db.prepare("insert or replace into facts values ('revoked ' || ?1 || ' ' || ?2, ?2, ?1)"),
      expire: db.prepare("delete from facts where expires <= ?"),
    };
  }

  all(): Revocation[] {
    return this.sql.all.all(Date.now()).map(({ value, expires }) => ({ ...JSON.parse(value), until: expires }));
  }

  add({ user, before, until }: Revocation): void {
    const failure = this.write(() => {
      this.sql.expire.run(Date.now());
      this.sql.add.run(until, JSON.stringify({ user, before }));
    });
    if (failure) throw failure;
  }
}
