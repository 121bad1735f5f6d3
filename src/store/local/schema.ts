// The tables, and the way to them from version 1. docs/sqlite-format.md explains each column.
import type { Database } from "bun:sqlite";
import { newTag, seqAt } from "../position.ts";

/** "tSSE" */
export const APPLICATION_ID = 0x74535345;
export const FORMAT_VERSION = 2;

const SINCE_VERSION_1 = `
  create table entries (
    seq integer primary key, tag text not null, channel text not null, id text not null, size integer not null,
    body text not null, pub text not null
  );
  create table idempotency_keys (key text primary key, ids text not null, time integer not null) without rowid;
  create index idempotency_keys_by_time on idempotency_keys (time);`;

const SINCE_VERSION_2 = `
  alter table entries add column kind integer not null default 0;
  create table channels (
    name text primary key, first integer not null, last integer not null, count integer not null,
    bytes integer not null, gone integer not null, gone_id text not null, lost integer not null,
    forgotten integer not null, due integer, rank integer, turn integer not null, marks blob not null
  ) without rowid;
  create index channels_by_due on channels (due) where due is not null;
  create index channels_by_rank on channels (rank desc, turn) where rank is not null;
  create index channels_emptied on channels (gone) where rank is null;
  create table runs (channel text, last integer, marks blob not null, primary key (channel, last)) without rowid;
  create table discards (seqs blob not null);
  create table id_uses (id text primary key, first integer not null, uses integer not null) without rowid;
  create table epochs (first integer primary key, last integer, tag text not null);
  create table ends (channel text primary key, seq integer not null, reason text not null) without rowid;
  create table leases (channel text primary key) without rowid;
  create table facts (key text primary key, value text not null, expires integer not null) without rowid;
  create index facts_by_expiry on facts (expires);
  create table ledger (
    origin integer not null, head_seq integer not null, head_tag text not null,
    indexed_through integer not null default 0, migrated integer not null default 0, forgotten integer not null default 0,
    held_bytes integer not null default 0, emptied_bytes integer not null default 0, rules text not null default ''
  );
  pragma application_id = ${APPLICATION_ID};
  pragma user_version = ${FORMAT_VERSION};`;

/** The entries stay where they are. With `indexed_through` at 0 they are then indexed as they would be after a crash. */
const FROM_VERSION_1 = `
  drop index entries_by_channel;
  insert into ledger (origin, head_seq, head_tag, forgotten)
    select origin, floor_seq, floor_tag, iif(floor_seq > origin, floor_seq, 0) from bounds;
  update ledger set (head_seq, head_tag) = (select seq, tag from entries order by seq desc limit 1)
    where exists (select 1 from entries);
  update ledger set migrated = head_seq;
  insert into id_uses select id, iif(first < floor_seq, 0, first), 1 from own_ids, bounds;
  update id_uses set uses = held + (id_uses.id = floor_id) from bounds, (
    select id, count(*) as held from entries where id in (select id from own_ids where first < last) group by id
  ) as repeated where repeated.id = id_uses.id;
  insert into channels select ',', 0, floor_seq, 0, 0, floor_seq, floor_id, 0, 0, null, null, 0, x''
    from bounds where floor_id != '';
  drop table own_ids;
  drop table bounds;`;

/** One by one, because `run` passes over a failure in any statement but the last. */
function runAll(db: Database, script: string): void {
  for (const statement of script.split(";")) if (statement) db.run(statement);
}

export function createTables(db: Database): void {
  runAll(db, SINCE_VERSION_1 + SINCE_VERSION_2);
  const [origin, tag] = [seqAt(Date.now()), newTag()];
  db.run("insert into ledger (origin, head_seq, head_tag) values (?1, ?1, ?2)", [origin, tag]);
  db.run("insert into epochs values (?, null, ?)", [origin, tag]);
}

export function upgradeTables(db: Database): void {
  runAll(db, SINCE_VERSION_2 + FROM_VERSION_1);
}
