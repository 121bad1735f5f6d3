import { Database } from "bun:sqlite";
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { describeError, Failure } from "../../base/errors.ts";
import { newTag, seqAt } from "../position.ts";

/** "tSSE" */
const APPLICATION_ID = 0x74535345;
const FORMAT_VERSION = 1;

const SCHEMA = `
  create table entries (
    seq integer primary key, tag text not null, channel text not null, id text not null, size integer not null,
    body text not null, pub text not null
  );
  create index entries_by_channel on entries (channel, seq);
  create table own_ids (id text primary key, first integer not null, last integer not null) without rowid;
  create table idempotency_keys (key text primary key, ids text not null, time integer not null) without rowid;
  create index idempotency_keys_by_time on idempotency_keys (time);
  create table bounds (
    origin integer not null, floor_seq integer not null, floor_tag text not null, floor_id text not null,
    bytes integer not null
  );
  pragma application_id = ${APPLICATION_ID};
  pragma user_version = ${FORMAT_VERSION};`;

function checkFormat(applicationId: number, version: number): void {
  if (applicationId !== APPLICATION_ID) throw new Error("it is not a tinysse store");
  if (version !== FORMAT_VERSION) {
    throw new Error(`it has format version ${version}, and this tinysse reads ${FORMAT_VERSION}; use a newer tinysse`);
  }
}

/** Reads the header without SQLite, which may write to a file just by opening it. */
function checkHeader(path: string): void {
  if (!statSync(path, { throwIfNoEntry: false })?.size) return;
  const header = Buffer.alloc(100);
  const file = openSync(path, "r");
  try {
    readSync(file, header);
  } finally {
    closeSync(file);
  }
  const isSqlite = header.toString("latin1", 0, 16) === "SQLite format 3\0";
  checkFormat(isSqlite ? header.readInt32BE(68) : 0, header.readInt32BE(60));
}

function prepare(db: Database): void {
  const pragma = (name: string): number => Number(db.query(`pragma ${name}`).values()[0]?.[0]);
  // The lock is held until the end, which keeps a second tinysse out.
  db.run("pragma busy_timeout = 500; pragma locking_mode = exclusive; begin exclusive");
  if (pragma("schema_version") === 0) {
    const origin = seqAt(Date.now());
    db.run(SCHEMA);
    db.run("insert into bounds values (?, ?, ?, '', 0)", [origin, origin, newTag()]);
  }
  db.run("commit");
  checkFormat(pragma("application_id"), pragma("user_version"));
  // A commit reaches the operating system before it returns, and the disk at the next checkpoint.
  db.run("pragma journal_mode = wal; pragma synchronous = normal; pragma journal_size_limit = 8000000");
}

/** Opens or creates a store's file, for this process alone. Any other file is refused untouched. */
export function openStoreFile(path: string): Database {
  let db: Database | undefined;
  try {
    checkHeader(path);
    // A full path, so that SQLite gives no name such as ":memory:" a meaning of its own.
    db = new Database(resolve(path), { create: true });
    prepare(db);
    // Past a limit on file size, a write must fail rather than end the process.
    if (process.platform !== "win32" && process.listenerCount("SIGXFSZ") === 0) process.on("SIGXFSZ", () => {});
    return db;
  } catch (error) {
    db?.close();
    const isLocked = (error as { code?: string }).code?.startsWith("SQLITE_BUSY");
    const cause = isLocked ? "it is locked: another tinysse or another program has it open" : describeError(error);
    throw new Failure(`cannot use ${path} as the store: ${cause}`);
  }
}
