import type { Database } from "bun:sqlite";
import type { Position } from "../position.ts";
import type { Bounds, Log, Row, Span } from "./log.ts";
import { openStoreFile } from "./sqlite-file.ts";

type SpanParameters = [after: number, through: number, limit: number];

interface State extends Bounds {
  floorId: string;
  oldestSeq?: number;
}

function prepareStatements(db: Database) {
  const inBothOrders = <T, P extends (string | number)[]>(select: string) => ({
    oldestFirst: db.prepare<T, P>(`${select} seq > ? and seq <= ? order by seq limit ?`),
    newestFirst: db.prepare<T, P>(`${select} seq > ? and seq <= ? order by seq desc limit ?`),
  });
  return {
    begin: db.prepare("begin"),
    commit: db.prepare("commit"),
    add: db.prepare("insert into entries values (?, ?, ?, ?, ?, ?, ?)"),
    get: db.prepare<Row, [number]>("select * from entries where seq = ?"),
    oldest: db.prepare<{ seq: number }, []>("select seq from entries order by seq limit 1"),
    newest: db.prepare<Position, []>("select seq, tag from entries order by seq desc limit 1"),
    drop: db.prepare<Row, [number]>("delete from entries where seq = ? returning seq, tag, id, size"),
    ofChannel: inBothOrders<{ seq: number }, [string, ...SpanParameters]>(
      "select seq from entries where channel = ? and",
    ),
    scan: inBothOrders<{ seq: number; channel: string }, SpanParameters>("select seq, channel from entries where"),
    useId: db.prepare("insert into own_ids values (?1, ?2, ?2) on conflict do update set last = ?2"),
    firstUse: db.prepare<{ first: number }, [string]>("select first from own_ids where id = ?"),
    dropId: db.prepare("delete from own_ids where id = ? and last = ?"),
    recall: db.prepare<{ ids: string }, [string, number]>(
      "select ids from idempotency_keys where key = ? and time > ?",
    ),
    remember: db.prepare("insert or replace into idempotency_keys values (?, ?, ?)"),
    forget: db.prepare(
      "delete from idempotency_keys where key in (select key from idempotency_keys where time <= ? limit 50000)",
    ),
    loadBounds: db.prepare<{ origin: number; floorId: string; bytes: number } & Position, []>(
      "select origin, floor_seq as seq, floor_tag as tag, floor_id as floorId, bytes from bounds",
    ),
    saveBounds: db.prepare("update bounds set floor_seq = ?, floor_tag = ?, floor_id = ?, bytes = ?"),
    // SQLite skips a write that changes nothing, and a probe must really write.
    probe: db.prepare("insert into own_ids values ('', 0, random()) on conflict do update set last = random()"),
    unprobe: db.prepare("delete from own_ids where id = ''"),
  };
}

/** A log in a file. */
export class SqliteLog implements Log {
  private readonly db: Database;
  private readonly sql: ReturnType<typeof prepareStatements>;
  private state: State;
  private hasFailed = false;

  constructor(path: string) {
    this.db = openStoreFile(path);
    this.sql = prepareStatements(this.db);
    const saved = this.sql.loadBounds.get();
    if (!saved) throw new Error(`the store ${path} is damaged: its table "bounds" is empty`);
    const { origin, floorId, bytes, ...floor } = saved;
    const head = this.sql.newest.get() ?? floor;
    this.state = { origin, floor, head, floorId, bytes, oldestSeq: this.sql.oldest.get()?.seq };
  }

  get bounds(): Bounds {
    return this.state;
  }

  transaction(work: () => void): void {
    const before = { ...this.state };
    try {
      if (this.hasFailed) this.reclaimSpace();
      this.sql.begin.run();
      work();
      const { head, floor, floorId, bytes } = this.state;
      if (head !== before.head || floor !== before.floor) this.sql.saveBounds.run(floor.seq, floor.tag, floorId, bytes);
      if (this.hasFailed) for (const statement of [this.sql.probe, this.sql.unprobe]) statement.run();
      this.sql.commit.run();
      this.hasFailed = false;
    } catch (error) {
      this.state = before;
      this.hasFailed = true;
      if (this.db.inTransaction) this.db.run("rollback");
      throw error;
    }
  }

  add({ seq, tag, channel, id, size, body, pub }: Row): void {
    this.sql.add.run(seq, tag, channel, id, size, body, pub);
    if (id) this.sql.useId.run(id, seq);
    this.state.head = { seq, tag };
    this.state.bytes += size;
    this.state.oldestSeq ??= seq;
  }

  dropOldest(): void {
    const { state } = this;
    const [{ seq, tag, id, size }] = this.sql.drop.all(state.oldestSeq as number) as [Row];
    if (state.floorId) this.sql.dropId.run(state.floorId, state.floor.seq);
    state.floor = { seq, tag };
    state.floorId = id;
    state.bytes -= size;
    state.oldestSeq = this.sql.oldest.get()?.seq;
  }

  oldestSeq(): number | undefined {
    return this.state.oldestSeq;
  }

  get(seq: number): Row | undefined {
    return this.sql.get.get(seq) ?? undefined;
  }

  firstUseOf(id: string): number | undefined {
    return this.sql.firstUse.get(id)?.first;
  }

  seqsOf(channel: string, { after, through, limit, newestFirst }: Span): number[] {
    const statement = this.sql.ofChannel[newestFirst ? "newestFirst" : "oldestFirst"];
    return statement.all(channel, after, through, limit).map(({ seq }) => seq);
  }

  scan({ after, through, limit, newestFirst }: Span): { seq: number; channel: string }[] {
    return this.sql.scan[newestFirst ? "newestFirst" : "oldestFirst"].all(after, through, limit);
  }

  recall(key: string, since: number): string[] | undefined {
    const known = this.sql.recall.get(key, since);
    return known ? JSON.parse(known.ids) : undefined;
  }

  canRemember(): boolean {
    return true;
  }

  remember(key: string, ids: string[], now: number): void {
    this.sql.remember.run(key, JSON.stringify(ids), now);
  }

  forgetKeys(before: number): void {
    this.sql.forget.run(before);
  }

  close(): void {
    this.db.close(true);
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
