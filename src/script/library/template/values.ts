import { isUtf8 } from "node:buffer";
import { InvalidInput } from "../../../base/errors.ts";
import { isString, type LuaString, LuaTable, type LuaValue, Opaque } from "../../vm/values.ts";
import { bytesArgument, stringArgument, tableArgument } from "../arguments.ts";

// MiniJinja takes only Unicode. A byte that is not UTF-8 passes through it as a private-use character.
const STAND_IN_BASE = 0x10fe00;
const STAND_IN = /([\u{10fe80}-\u{10feff}])/u;

type TemplateValue = null | boolean | bigint | number | string | TemplateValue[] | TemplateMap;
export type TemplateMap = Map<TemplateValue, TemplateValue>;

export function toText(value: LuaValue, what: string): string {
  const string = stringArgument(value, what);
  if (typeof string === "string" && !STAND_IN.test(string)) return string;
  const bytes = bytesArgument(string, what);
  let text = "";
  for (let at = 0; at < bytes.length; ) {
    const lead = bytes[at] as number;
    const sequence = bytes.subarray(at, at + (lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4));
    const character = sequence.toString();
    const passes = isUtf8(sequence) && !STAND_IN.test(character);
    text += passes ? character : String.fromCodePoint(STAND_IN_BASE + lead);
    at += passes ? sequence.length : 1;
  }
  return text;
}

export function toBytes(text: string): LuaString {
  if (!STAND_IN.test(text)) return text;
  const decode = (part: string, index: number) =>
    index % 2 ? Buffer.of((part.codePointAt(0) as number) - STAND_IN_BASE) : Buffer.from(part);
  return Buffer.concat(text.split(STAND_IN).map(decode));
}

function toMap(table: LuaTable): TemplateMap {
  const map: TemplateMap = new Map();
  for (const [key, value] of table.entries()) map.set(toValue(key), toValue(value));
  return map;
}

function toValue(value: LuaValue): TemplateValue {
  if (value instanceof Opaque) throw new InvalidInput(`the context cannot hold a ${value.type}`);
  if (value instanceof LuaTable) return value.isArray || value.list.length ? value.list.map(toValue) : toMap(value);
  return isString(value) ? toText(value, "a string") : (value ?? null);
}

export function toContext(value: LuaValue): TemplateMap {
  return value === undefined || value === null ? new Map() : toMap(tableArgument(value, "the context"));
}
