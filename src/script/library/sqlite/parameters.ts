import type { SQLInputValue } from "node:sqlite";
import { InvalidInput } from "../../../base/errors.ts";
import { LuaTable, type LuaValue, Opaque } from "../../vm/values.ts";
import { wrongType } from "../arguments.ts";

// node:sqlite binds names only by name, and a missing value as NULL. So the placeholders are listed here.

const COMMENT = /--[^\n]*|\/\*[\s\S]*?(?:\*\/|$)/.source;
const QUOTED = /'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]/.source;
const WORD = /[\w$\u0080-\uffff]+/.source;
const TOKEN = new RegExp(`${COMMENT}|${QUOTED}|(\\?\\d*|[:@$#]${WORD})|${WORD}`, "g");
const FILLER = new RegExp(`${COMMENT}|[\\s;]+`, "g");

export interface Placeholders {
  count: number;
  /** The position, from 1, of each that has a name. */
  named: Map<string, number>;
}

export function holdsStatement(sql: string): boolean {
  return sql.replace(FILLER, "") !== "";
}

/** Numbers the placeholders as SQLite does. */
export function listPlaceholders(sql: string): Placeholders {
  const named = new Map<string, number>();
  let count = 0;
  for (const [, mark] of sql.matchAll(TOKEN)) {
    if (mark === undefined || named.has(mark)) continue;
    if (mark === "?") count++;
    else if (mark.startsWith("?")) count = Math.max(count, Number(mark.slice(1)));
    else named.set(mark, ++count);
  }
  return { count, named };
}

function toSql(value: LuaValue, position: number): SQLInputValue {
  if (value instanceof LuaTable || value instanceof Opaque) {
    throw wrongType(`parameter ${position}`, "a string, a number, a boolean or null", value);
  }
  return typeof value === "boolean" ? BigInt(value) : (value ?? null);
}

/** Gives the arguments that bind `params` by position. A hole in the list is NULL. */
export function bindParameters(
  { count, named }: Placeholders,
  params = new LuaTable(),
): [Record<string, SQLInputValue>, ...SQLInputValue[]] {
  let given = params.list.length;
  for (const key of params.fields.keys()) {
    if (typeof key !== "bigint" || key < 1) throw new InvalidInput("params must be a list, also for :name");
    given = Math.max(given, Number(key));
  }
  if (given !== count) throw new InvalidInput(`wrong number of parameters: the SQL takes ${count}, got ${given}`);

  const at = (position: number) => toSql(params.list[position - 1] ?? params.fields.get(BigInt(position)), position);
  const byName: Record<string, SQLInputValue> = {};
  for (const [name, position] of named) byName[name] = at(position);
  const taken = new Set(named.values());
  const rest: SQLInputValue[] = [];
  for (let position = 1; position <= count; position++) if (!taken.has(position)) rest.push(at(position));
  return [byName, ...rest];
}
