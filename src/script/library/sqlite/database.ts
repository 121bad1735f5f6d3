import { DatabaseSync, type StatementSync } from "node:sqlite";
import { describeError, InvalidInput } from "../../../base/errors.ts";
import { LuaTable, type LuaValue } from "../../vm/values.ts";
import { bindParameters, holdsStatement, listPlaceholders, type Placeholders } from "./parameters.ts";

const CACHED_STATEMENTS = 100;
/** The whole server stands still while SQLite waits for another connection's lock. */
const BUSY_TIMEOUT_MS = 2000;

interface Prepared {
  statement: StatementSync;
  placeholders: Placeholders;
}

/** A script's connection to one database. */
export class Database {
  private readonly db: DatabaseSync;
  private readonly cache = new Map<string, Prepared>();
  private lastSavepoint = 0;

  constructor(path: string) {
    try {
      this.db = new DatabaseSync(path, {
        enableForeignKeyConstraints: true,
        // SQLite's own default, which older scripts may rely on.
        enableDoubleQuotedStringLiterals: true,
        timeout: BUSY_TIMEOUT_MS,
      });
    } catch (error) {
      throw new InvalidInput(`cannot open "${path}": ${describeError(error)}`);
    }
  }

  exec(sql: string, params?: LuaTable): { rows_affected: bigint; last_insert_id: bigint } {
    const [before] = this.counters();
    if (params) {
      this.run(this.prepare(sql), params);
    } else {
      bindParameters(listPlaceholders(sql));
      this.db.exec(sql);
    }
    const [total, changes, lastId] = this.counters();
    // changes() keeps its old value through a statement such as CREATE TABLE.
    return { rows_affected: total === before ? 0n : changes, last_insert_id: lastId };
  }

  query(sql: string, params?: LuaTable): LuaTable {
    const prepared = this.prepare(sql);
    const rows = this.run(prepared, params);
    // Read afterwards, because running recompiles a statement whose tables have changed.
    const names = prepared.statement.columns().map((column) => column.name);
    const toTable = (row: LuaValue[]) => new LuaTable([], new Map(names.map((name, index) => [name, row[index]])));
    return new LuaTable(rows.map(toTable), new Map(), true);
  }

  /** Starts a transaction. Inside another it starts a savepoint, and gives its name. */
  begin(): string | undefined {
    const savepoint = this.db.isTransaction ? `tinysse_${++this.lastSavepoint}` : undefined;
    this.db.exec(savepoint ? `SAVEPOINT ${savepoint}` : "BEGIN IMMEDIATE");
    return savepoint;
  }

  commit(savepoint?: string): void {
    this.db.exec(savepoint ? `RELEASE ${savepoint}` : "COMMIT");
  }

  rollback(savepoint?: string): void {
    // Some errors make SQLite roll back by itself.
    if (this.db.isTransaction) this.db.exec(savepoint ? `ROLLBACK TO ${savepoint}; RELEASE ${savepoint}` : "ROLLBACK");
  }

  close(): void {
    this.db.close();
  }

  private counters(): [total: bigint, changes: bigint, lastId: bigint] {
    const [row] = this.run(this.prepare("SELECT total_changes(), changes(), last_insert_rowid()"));
    return row as [bigint, bigint, bigint];
  }

  private run({ statement, placeholders }: Prepared, params?: LuaTable): LuaValue[][] {
    return statement.all(...bindParameters(placeholders, params)) as unknown as LuaValue[][];
  }

  private prepare(sql: string): Prepared {
    const prepared = this.cache.get(sql) ?? this.compile(sql);
    this.cache.delete(sql);
    // Many pragmas act when they are compiled, not when they are run.
    if (!/\bpragma\b/i.test(sql)) this.cache.set(sql, prepared);
    if (this.cache.size > CACHED_STATEMENTS) this.cache.delete(this.cache.keys().next().value as string);
    return prepared;
  }

  private compile(sql: string): Prepared {
    if (!holdsStatement(sql)) throw new InvalidInput("the SQL holds no statement");
    const statement = this.db.prepare(sql);
    if (holdsStatement(sql.slice(statement.sourceSQL.length))) {
      throw new InvalidInput("only exec without params takes several statements");
    }
    statement.setReadBigInts(true);
    statement.setReturnArrays(true);
    statement.setAllowBareNamedParameters(false);
    return { statement, placeholders: listPlaceholders(sql) };
  }
}
