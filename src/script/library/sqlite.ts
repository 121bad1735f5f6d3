import lua from "../../../lua/modules/sqlite.lua" with { type: "text" };
import types from "../../../lua/types/sqlite.lua" with { type: "text" };
import { InvalidInput } from "../../base/errors.ts";
import type { HostModule } from "../vm/host.ts";
import type { LuaValue } from "../vm/values.ts";
import { optional, tableArgument, textArgument } from "./arguments.ts";
import type { BuiltIn } from "./built-in.ts";
import { Database } from "./sqlite/database.ts";

/** SQLite would silently stop reading at a NUL. */
function cText(value: LuaValue, what: string): string {
  const text = textArgument(value, what);
  if (text.includes("\0")) throw new InvalidInput(`${what} cannot hold NUL`);
  return text;
}

const host: HostModule = ({ onClose }) => {
  const databases = new Map<LuaValue, Database>();
  let lastId = 0n;
  onClose(() => {
    for (const database of databases.values()) database.close();
  });

  function find(id: LuaValue): Database {
    const database = databases.get(id);
    if (!database) throw new InvalidInput("the database is closed");
    return database;
  }

  return {
    open(path) {
      const database = new Database(cText(path, "the path"));
      databases.set(++lastId, database);
      return lastId;
    },
    close(id) {
      databases.get(id)?.close();
      databases.delete(id);
    },
    exec: (id, sql, params) => find(id).exec(cText(sql, "the SQL"), optional(tableArgument, params, "params")),
    query: (id, sql, params) => find(id).query(cText(sql, "the SQL"), optional(tableArgument, params, "params")),
    begin: (id) => find(id).begin(),
    commit: (id, savepoint) => find(id).commit(optional(textArgument, savepoint, "the savepoint")),
    rollback: (id, savepoint) => databases.get(id)?.rollback(optional(textArgument, savepoint, "the savepoint")),
  };
};

export default { lua, types, host } satisfies BuiltIn;
