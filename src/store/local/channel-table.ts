import type { Database } from "bun:sqlite";
import { fromBlob, type Marks, toBlob } from "./marks.ts";

/** What the index has on one channel. */
export interface ChannelRecord {
  name: string;
  /** The oldest entry that it holds, or 0. */
  first: number;
  /** The newest that it ever had. */
  last: number;
  count: number;
  bytes: number;
  /** The newest entry that has been removed, or 0, and its own id. */
  gone: number;
  goneId: string;
  /** The newest whose removal was a loss, or 0. */
  lost: number;
  /** How far the store had forgotten when this record was made. */
  forgotten: number;
  /** Before this time in milliseconds, its rule has nothing to drop. */
  due: number | null;
  /** Null once it is empty. */
  rank: number | null;
  /** Its oldest entry when it got its rank. Within a rank, the lowest gives way first. */
  turn: number;
  /** Of its newest entries. The older are in runs. */
  marks: Marks;
}

type Row = Omit<ChannelRecord, "marks"> & { marks: Uint8Array };

const SELECT =
  "select name, first, last, count, bytes, gone, gone_id as goneId, lost, forgotten, due, rank, turn, marks from channels";
const RUNS_PER_READ = 4;

const toRecord = (row: Row): ChannelRecord => Object.assign(row, { marks: fromBlob(row.marks) });

/** The written part of the channel index: a record for each channel, and runs of marks for those that hold many. */
export class ChannelTable {
  private readonly sql;

  constructor(db: Database) {
    const records = (rest: string) => db.prepare<Row, (string | number)[]>(`${SELECT} ${rest}`);
    const runs = (rest: string) =>
      db.prepare<{ last: number; marks: Uint8Array }, [string, number]>(
        `select last, marks from runs where channel = ? and ${rest}`,
      );
    this.sql = {
      get: records("where name = ?"),
      from: records("where name >= ? order by name limit ?"),
      active: records("where name >= ? and name < ? and last > ?"),
      due: records("where due <= ? order by due limit ?"),
      largest: records(
        `where rank = (select rank from channels where rank is not null order by rank desc limit 1)
          order by turn limit ?`,
      ),
      emptied: records("where rank is null order by gone limit ?"),
      nameAt: db.prepare<{ name: string }, [string, string, number]>(
        "select name from channels where name >= ? and name < ? order by name limit 1 offset ?",
      ),
      put: db.prepare(
        `insert or replace into channels
          (name, first, last, count, bytes, gone, gone_id, lost, marks, forgotten, due, rank, turn)
          values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
      ),
      amend: db.prepare(
        `update channels set first = ?2, last = ?3, count = ?4, bytes = ?5, gone = ?6, gone_id = ?7, lost = ?8,
          marks = ?9 where name = ?1`,
      ),
      remove: db.prepare("delete from channels where name = ?"),
      addRun: db.prepare("insert into runs values (?, ?, ?)"),
      removeRuns: db.prepare("delete from runs where channel = ? and last <= ?"),
      runAround: runs("last >= ? order by last limit 1"),
      runsAfter: runs(`last > ? order by last limit ${RUNS_PER_READ}`),
      runsBefore: runs(`last < ? order by last desc limit ${RUNS_PER_READ}`),
    };
  }

  get(name: string): ChannelRecord | undefined {
    const row = this.sql.get.get(name);
    return row ? toRecord(row) : undefined;
  }

  from(name: string, limit: number): ChannelRecord[] {
    return this.sql.from.all(name, limit).map(toRecord);
  }

  /** Those in `from <= name < before` that have had an entry after `seq`. */
  activeBetween(from: string, before: string, seq: number): ChannelRecord[] {
    return this.sql.active.all(from, before, seq).map(toRecord);
  }

  /** The name that follows the first `offset` in `from <= name < before`. */
  nameAt(from: string, before: string, offset: number): string | undefined {
    return this.sql.nameAt.get(from, before, offset)?.name;
  }

  due(now: number, limit: number): ChannelRecord[] {
    return this.sql.due.all(now, limit).map(toRecord);
  }

  /** Those of the highest rank, by their turn. */
  largest(limit: number): ChannelRecord[] {
    return this.sql.largest.all(limit).map(toRecord);
  }

  /** Oldest first. */
  emptied(limit: number): ChannelRecord[] {
    return this.sql.emptied.all(limit).map(toRecord);
  }

  put(record: ChannelRecord, before: ChannelRecord | undefined): void {
    const { name, first, last, count, bytes, gone, goneId, lost, forgotten, due, rank, turn } = record;
    const marks = toBlob(record.marks);
    // SQLite rewrites an index for every column that a statement sets, changed or not.
    if (before?.due === due && before.rank === rank && before.turn === turn) {
      this.sql.amend.run(name, first, last, count, bytes, gone, goneId, lost, marks);
    } else {
      this.sql.put.run(name, first, last, count, bytes, gone, goneId, lost, marks, forgotten, due, rank, turn);
    }
  }

  remove(name: string): void {
    this.sql.remove.run(name);
  }

  addRun(name: string, marks: Marks): void {
    this.sql.addRun.run(name, marks[marks.length - 2] as number, toBlob(marks));
  }

  /** A run stays as it was written until all its entries are gone. */
  removeRuns(name: string, through: number): void {
    this.sql.removeRuns.run(name, through);
  }

  /** Visits the runs from the one at `seq` on, until `visit` returns false. Tells whether it never did. */
  eachRun(name: string, seq: number, newestFirst: boolean, visit: (marks: Marks) => boolean): boolean {
    const around = newestFirst && this.sql.runAround.get(name, seq);
    if (around && !visit(fromBlob(around.marks))) return false;
    for (let edge = seq; ; ) {
      const runs = (newestFirst ? this.sql.runsBefore : this.sql.runsAfter).all(name, edge);
      for (const { last, marks } of runs) {
        if (!visit(fromBlob(marks))) return false;
        edge = last;
      }
      if (runs.length < RUNS_PER_READ) return true;
    }
  }
}
