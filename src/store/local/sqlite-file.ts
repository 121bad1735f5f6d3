import { Database } from "bun:sqlite";
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { describeError, Failure } from "../../base/errors.ts";
import { log } from "../../base/log.ts";
import { APPLICATION_ID, createTables, FORMAT_VERSION, upgradeTables } from "./schema.ts";

function checkFormat(applicationId: number, version: number): void {
  if (applicationId !== APPLICATION_ID) throw new Error("it is not a tinysse store");
  if (version < 1 || version > FORMAT_VERSION) {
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

function prepare(db: Database, path: string): void {
  const pragma = (name: string): number => Number(db.query(`pragma ${name}`).values()[0]?.[0]);
  // The lock is held until the end, which keeps a second tinysse out.
  db.run("pragma busy_timeout = 500; pragma locking_mode = exclusive; begin exclusive");
  if (pragma("schema_version") === 0) createTables(db);
  checkFormat(pragma("application_id"), pragma("user_version"));
  if (pragma("user_version") === 1) {
    log.info(`Migrating ${path} from format 1 to ${FORMAT_VERSION}`);
    upgradeTables(db);
    db.run("commit");
    // Brings the new version into the file's header, where an older tinysse looks before it opens the file.
    db.run("pragma wal_checkpoint(truncate)");
  } else {
    db.run("commit");
  }
  // A commit reaches the operating system before it returns, and the disk at the next checkpoint.
  db.run("pragma journal_mode = wal; pragma synchronous = normal; pragma journal_size_limit = 8000000");
}

/** The memory store is the same database without a file. */
export function openInMemory(): Database {
  const db = new Database(":memory:");
  db.run("pragma temp_store = memory");
  createTables(db);
  return db;
}

/** Opens or creates a store's file, for this process alone. Any other file is refused untouched. */
export function openStoreFile(path: string): Database {
  let db: Database | undefined;
  try {
    checkHeader(path);
    // A full path, so that SQLite gives no name such as ":memory:" a meaning of its own.
    db = new Database(resolve(path), { create: true });
    prepare(db, path);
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
