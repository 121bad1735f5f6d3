import { InvalidInput } from "../../base/errors.ts";
import { asBuffer } from "../../base/text.ts";
import { isString, type LuaString, LuaTable, type LuaValue, typeName } from "../vm/values.ts";

// Checks for the arguments of host functions. `what` names the argument in the error.

export function wrongType(what: string, wanted: string, value: LuaValue): InvalidInput {
  return new InvalidInput(`${what} must be ${wanted}, got ${typeName(value)}`);
}

/** A float as Lua's `tostring` spells it: `%.14g`, and always with a point or an exponent. */
function formatFloat(value: number): string {
  if (Number.isNaN(value)) return "nan";
  if (!Number.isFinite(value)) return value > 0 ? "inf" : "-inf";
  if (Object.is(value, -0)) return "-0.0";
  const [digits = "", power = ""] = value.toExponential(13).split("e");
  const exponent = Number(power);
  if (exponent < -4 || exponent >= 14) return `${Number(digits)}e${power[0]}${power.slice(1).padStart(2, "0")}`;
  const text = String(Number(value.toPrecision(14)));
  return text.includes(".") ? text : `${text}.0`;
}

/** Any Lua string. A number is accepted as text, as in Lua itself. */
export function stringArgument(value: LuaValue, what: string): LuaString {
  if (isString(value)) return value;
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number") return formatFloat(value);
  throw wrongType(what, "a string", value);
}

export function bytesArgument(value: LuaValue, what: string): Buffer {
  const string = stringArgument(value, what);
  return typeof string === "string" ? Buffer.from(string) : asBuffer(string);
}

export function textArgument(value: LuaValue, what: string): string {
  const string = stringArgument(value, what);
  if (typeof string !== "string") throw new InvalidInput(`${what} is not valid UTF-8`);
  return string;
}

/** A number, or a string that spells one. */
export function numberArgument(value: LuaValue, what: string): number {
  if (typeof value === "number" || typeof value === "bigint") return Number(value);
  if (typeof value === "string" && value.trim() && Number.isFinite(Number(value))) return Number(value);
  throw wrongType(what, "a number", value);
}

export function tableArgument(value: LuaValue, what: string): LuaTable {
  if (value instanceof LuaTable) return value;
  throw wrongType(what, "a table", value);
}

/** Applies `check` unless the argument is nil. */
export function optional<T>(check: (value: LuaValue, what: string) => T, value: LuaValue, what: string): T | undefined {
  return value === undefined ? undefined : check(value, what);
}
