import type { Database } from "bun:sqlite";
import type { Position } from "../position.ts";
import { fromRecord, type StoredRecord } from "../record.ts";
import type { Entry } from "../store.ts";

const MESSAGE = 0;
/** Holds the place of a message that its channel does not keep, until the index has noted it. */
const PASSING = 1;

/** What the index needs of an entry. */
export interface Summary {
  seq: number;
  channel: string;
  size: number;
  hasOwnId: boolean;
  isPassing: boolean;
}

/** The table of entries. It has no index but its order, so an append touches only its last pages. */
export class Entries {
  private readonly sql;

  constructor(db: Database) {
    this.sql = {
      add: db.prepare("insert into entries values (?, ?, ?, ?, ?, ?, ?, ?)"),
      get: db.prepare<StoredRecord & { tag: string }, [number]>(
        `select tag, channel, id, body, pub from entries where seq = ? and kind = ${MESSAGE}`,
      ),
      label: db.prepare<{ tag: string; id: string }, [number]>("select tag, id from entries where seq = ?"),
      newest: db.prepare<Position, []>("select seq, tag from entries order by seq desc limit 1"),
      after: db.prepare("select seq, channel, size, id != '', kind from entries where seq > ? order by seq limit ?"),
      count: db.prepare<{ count: number }, [number]>("select count(*) as count from entries where seq > ?"),
    };
  }

  add({ seq, size, isPassing }: Summary, tag: string, { channel, id, body, pub }: StoredRecord): void {
    this.sql.add.run(seq, tag, channel, id, size, body, pub, isPassing ? PASSING : MESSAGE);
  }

  /** As `Store.fetch`. */
  fetch(seqs: readonly number[], maxBytes: number): (Entry | undefined)[] {
    const entries: (Entry | undefined)[] = [];
    let bytes = 0;
    for (const seq of seqs) {
      const row = this.sql.get.get(seq);
      entries.push(row ? fromRecord(row, { seq, tag: row.tag }) : undefined);
      if (row) bytes += Buffer.byteLength(row.body) + Buffer.byteLength(row.pub);
      if (bytes >= maxBytes) break;
    }
    return entries;
  }

  labelOf(seq: number): { tag: string; id: string } | undefined {
    return this.sql.label.get(seq) ?? undefined;
  }

  newest(): Position | undefined {
    return this.sql.newest.get() ?? undefined;
  }

  summariesAfter(after: number, limit: number): Summary[] {
    const rows = this.sql.after.values(after, limit) as [number, string, number, number, number][];
    return rows.map(([seq, channel, size, hasOwnId, kind]) => ({
      seq,
      channel,
      size,
      hasOwnId: hasOwnId === 1,
      isPassing: kind === PASSING,
    }));
  }

  countAfter(seq: number): number {
    return this.sql.count.get(seq)?.count ?? 0;
  }
}
