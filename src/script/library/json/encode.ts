import { InvalidInput } from "../../../base/errors.ts";
import { LuaTable, type LuaValue, typeName } from "../../vm/values.ts";

const NEEDS_ESCAPE = /["\\\0-\x1f]/;

function quote(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`;
}

/** The fewest digits that read back as the same float, and never as an integer. */
function encodeFloat(value: number): string {
  if (!Number.isFinite(value)) return "null";
  if (Object.is(value, -0)) return "-0.0";
  const size = Math.abs(value);
  if (size >= 1e16 || (size > 0 && size < 1e-5)) return value.toExponential().replace("+", "");
  return Number.isInteger(value) ? `${value}.0` : String(value);
}

function keyText(key: LuaValue): string {
  if (typeof key === "string") return key;
  if (typeof key === "bigint" || typeof key === "boolean") return String(key);
  if (typeof key === "number" && Number.isFinite(key)) return encodeFloat(key);
  if (key instanceof Uint8Array) throw new InvalidInput("a key is not valid UTF-8");
  throw new InvalidInput(`a key must be a string, a finite number or a boolean, got ${typeName(key)}`);
}

/** The order of the UTF-8 bytes, from which JavaScript's own differs beyond U+FFFF. */
function compareKeys(a: string, b: string): number {
  let at = 0;
  while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}

function encodeArray(list: LuaValue[], newline: string): string {
  if (list.length === 0) return "[]";
  const inner = newline && `${newline}  `;
  let text = "";
  for (const item of list) text += (text ? "," : "[") + inner + encodeValue(item, inner);
  return `${text}${newline}]`;
}

function encodeObject(fields: LuaTable["fields"], newline: string): string {
  if (fields.size === 0) return "{}";
  const members: { key: string; value: LuaValue }[] = [];
  for (const [key, value] of fields) members.push({ key: keyText(key), value });
  members.sort((a, b) => compareKeys(a.key, b.key));

  const inner = newline && `${newline}  `;
  let text = "";
  let previous: string | undefined;
  for (const { key, value } of members) {
    if (key === previous) throw new InvalidInput(`two keys would both be written as "${key}"`);
    previous = key;
    text += (text ? "," : "{") + inner + quote(key) + (newline ? ": " : ":") + encodeValue(value, inner);
  }
  return `${text}${newline}}`;
}

/** `newline` is a line break with the current indent, or "" for compact output. */
function encodeValue(value: LuaValue, newline: string): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "bigint" || typeof value === "boolean") return String(value);
  if (typeof value === "number") return encodeFloat(value);
  if (value === undefined || value === null) return "null";
  if (value instanceof LuaTable) {
    const isArray = value.isArray || value.list.length > 0;
    return isArray ? encodeArray(value.list, newline) : encodeObject(value.fields, newline);
  }
  if (value instanceof Uint8Array) throw new InvalidInput("a string is not valid UTF-8; encode it as base64 first");
  throw new InvalidInput(`a ${typeName(value)} has no JSON form`);
}

export function encodeJson(value: LuaValue, pretty = false): string {
  return encodeValue(value, pretty ? "\n" : "");
}
