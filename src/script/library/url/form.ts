import { InvalidInput } from "../../../base/errors.ts";
import { percentDecode } from "../../../base/text.ts";
import { isString, LuaTable, type LuaValue } from "../../vm/values.ts";
import { bytesArgument, wrongType } from "../arguments.ts";

const MAX_PAIRS = 1_000_000;

/** Spells as `%XX` the bytes that `unsafe`, a global pattern, matches. */
export function percentEncode(bytes: Buffer, unsafe: RegExp): string {
  return bytes
    .toString("latin1")
    .replace(unsafe, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`);
}

function encodeScalar(value: LuaValue, what: string): string {
  if (typeof value === "boolean") return String(value);
  if (!isString(value) && typeof value !== "bigint" && typeof value !== "number") {
    throw wrongType(what, "a string, a number or a boolean", value);
  }
  return percentEncode(bytesArgument(value, what), /[^\w*.\- ]/g).replaceAll(" ", "+");
}

function valuesOf(name: string, value: LuaValue): LuaValue[] {
  if (!(value instanceof LuaTable)) return [value];
  if (value.fields.size > 0) throw new InvalidInput(`the values of "${name}" must be a list, got a table with keys`);
  return value.list.filter((item) => item !== undefined);
}

/** The form encoding of `{key = value}` or `{key = {values}}`, sorted by key. */
export function encodeForm(table: LuaTable): string {
  return [...table.entries()]
    .map(([key, value]) => ({ name: encodeScalar(key, "a key"), value }))
    .sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name))
    .flatMap(({ name, value }) =>
      valuesOf(name, value).map((item) => `${name}=${encodeScalar(item, `the value of "${name}"`)}`),
    )
    .join("&");
}

/** `{key = {values}}`, with the bytes as they were sent. */
export function decodeForm(bytes: Buffer): LuaTable {
  const pairs = bytes
    .toString("latin1")
    .replaceAll("+", " ")
    .split("&", MAX_PAIRS + 1);
  if (pairs.length > MAX_PAIRS) throw new InvalidInput(`the query has over ${MAX_PAIRS} arguments`);
  const args = new LuaTable();
  // A Map tells buffers apart by identity, so repeated keys are found by their text.
  const lists = new Map<string, LuaTable>();
  for (const pair of pairs) {
    if (pair === "") continue;
    const equals = pair.includes("=") ? pair.indexOf("=") : pair.length;
    const key = percentDecode(pair.slice(0, equals));
    const name = key.toString("latin1");
    let values = lists.get(name);
    if (!values) {
      values = new LuaTable();
      lists.set(name, values);
      args.fields.set(key, values);
    }
    values.list.push(percentDecode(pair.slice(equals + 1)));
  }
  return args;
}
