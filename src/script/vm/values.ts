import type { LuaString } from "./engine/engine.ts";

export type { LuaString };

/** Values deeper than this are refused in both directions. */
export const MAX_DEPTH = 128;
/** So are larger ones: tables that share subtables can unfold to far more than they hold. */
export const MAX_VALUES = 5_000_000;

/** A Lua value as the host reads it. Integers are `bigint`, floats `number`, nil `undefined`, `json.null` `null`. */
export type LuaValue = undefined | null | boolean | bigint | number | LuaString | LuaTable | Opaque;

export class LuaTable {
  constructor(
    /** The values at 1 to `#t`; a hole is undefined. */
    readonly list: LuaValue[] = [],
    /** Every other entry. */
    readonly fields: Map<LuaValue, LuaValue> = new Map(),
    /** Whether it carries the mark of `json.array`. */
    readonly isArray = false,
  ) {}

  get(name: string): LuaValue {
    return this.fields.get(name);
  }

  *entries(): Generator<[LuaValue, LuaValue]> {
    for (const [index, value] of this.list.entries()) if (value !== undefined) yield [BigInt(index + 1), value];
    yield* this.fields;
  }
}

/** A value that cannot leave Lua. */
export class Opaque {
  constructor(readonly type: "function" | "userdata" | "thread") {}
}

/** A Lua string of one byte for each character. */
export class Latin1 {
  constructor(readonly text: string) {}
}

/** What the host can hand to Lua: arrays become lists, and plain objects become tables. */
export type HostValue = LuaValue | Latin1 | readonly HostValue[] | { readonly [name: string]: HostValue };

/** Several results of a host function. */
export class Results {
  readonly values: HostValue[];

  constructor(...values: HostValue[]) {
    this.values = values;
  }
}

export function isString(value: LuaValue): value is LuaString {
  return typeof value === "string" || value instanceof Uint8Array;
}

/** The name that Lua's `type` gives. */
export function typeName(value: LuaValue): string {
  if (value === undefined) return "nil";
  if (value === null) return "userdata";
  if (value instanceof Opaque) return value.type;
  if (value instanceof LuaTable) return "table";
  if (isString(value)) return "string";
  return typeof value === "boolean" ? "boolean" : "number";
}
