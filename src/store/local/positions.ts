import type { Database } from "bun:sqlite";
import { newTag, type Position, parsePosition, seqAt } from "../position.ts";
import type { Missing } from "../store.ts";
import type { Entries } from "./entries.ts";
import type { Ledger } from "./ledger.ts";
import type { OwnIds } from "./own-ids.ts";

const MAX_EPOCHS = 1000;

/**
 * Gives out positions and knows them again. Each run of the process that appends is an epoch with a tag of its own, so
 * a position can be checked after its entry is gone, and one from an end that a power cut took lies outside its epoch.
 */
export class Positions {
  private readonly tag = newTag();
  private readonly sql;
  private newest: Position;

  constructor(
    db: Database,
    private readonly ledger: Ledger,
    private readonly entries: Entries,
    private readonly ownIds: OwnIds,
  ) {
    const stored = entries.newest();
    this.newest = stored && stored.seq > ledger.savedHead.seq ? stored : ledger.savedHead;
    this.sql = {
      end: db.prepare("update epochs set last = ? where last is null"),
      begin: db.prepare("insert into epochs values (?, null, ?)"),
      prune: db.prepare(
        `delete from epochs where first <= (select first from epochs order by first desc limit 1 offset ${MAX_EPOCHS})`,
      ),
      at: db.prepare<{ last: number | null; tag: string }, [number]>(
        "select last, tag from epochs where first <= ? order by first desc limit 1",
      ),
    };
  }

  get head(): Position {
    return this.newest;
  }

  /** Within the transaction that stores its entry. */
  next(now: number): Position {
    const { newest, tag } = this;
    const seq = Math.max(newest.seq + 1, seqAt(now));
    if (newest.tag !== tag) {
      this.sql.end.run(newest.seq);
      this.sql.begin.run(seq, tag);
      this.sql.prune.run();
    }
    this.newest = { seq, tag };
    return this.newest;
  }

  /** Takes back the positions of a transaction that failed. */
  rewind(head: Position): void {
    this.newest = head;
  }

  at(wanted: number): Position {
    const seq = Math.max(wanted, this.ledger.totals.origin);
    const epoch = this.sql.at.get(seq);
    if (epoch) return { seq: Math.min(seq, epoch.last ?? seq), tag: epoch.tag };
    return { seq, tag: this.entries.labelOf(seq)?.tag ?? this.tag };
  }

  locate(id: string): number | Missing {
    const position = parsePosition(id);
    if (!position || position.seq < this.ledger.totals.origin || position.seq > this.newest.seq) {
      return this.ownIds.locate(id);
    }
    const { seq, tag } = position;
    const epoch = this.sql.at.get(seq);
    // Format 1 had no epochs, and the oldest are pruned. There, only the entry itself knows its tag.
    const trueTag = epoch ? epoch.tag : this.entries.labelOf(seq)?.tag;
    if (trueTag === tag && seq <= (epoch?.last ?? Infinity)) return seq;
    const asOwnId = this.ownIds.locate(id);
    return asOwnId === "unknown" && trueTag === undefined ? seq : asOwnId;
  }
}
