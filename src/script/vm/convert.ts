import { InvalidInput } from "../../base/errors.ts";
import { type CApi, type Engine, REGISTRY, type State } from "./engine/engine.ts";
import { type HostValue, Latin1, LuaTable, type LuaValue, MAX_DEPTH, MAX_VALUES, Opaque } from "./values.ts";

/** Where the runtime keeps what the host needs; `lua/runtime/init.lua` fills the same registry slots. */
export const SLOTS = {
  defineEntry: -1n,
  arrayMark: -2n,
  raiser: -3n,
  lazyMark: -4n,
  realize: -5n,
  runner: -6n,
  settle: -7n,
  firstEntry: -8n,
};

const NIL = 0;
const BOOLEAN = 1;
const LIGHT_USERDATA = 2;
const NUMBER = 3;
const STRING = 4;
const TABLE = 5;
const FUNCTION = 6;
const THREAD = 8;

/** The one place where values cross between Lua and JavaScript. It reads tables raw, so no script code runs. */
export class Converter {
  private readonly api: CApi;
  private valuesLeft = 0;

  constructor(private readonly engine: Engine) {
    this.api = engine.api;
  }

  /** Reads the stack from `first` to its top. */
  readAll(L: State, first: number): LuaValue[] {
    const values: LuaValue[] = [];
    this.valuesLeft = MAX_VALUES;
    for (let index = first, top = this.api.lua_gettop(L); index <= top; index++) values.push(this.read(L, index, 0));
    return values;
  }

  pushAll(L: State, values: readonly HostValue[]): void {
    this.reserve(L, values.length, 0);
    for (const value of values) this.push(L, value, 0);
  }

  private read(L: State, index: number, depth: number): LuaValue {
    const { api } = this;
    switch (api.lua_type(L, index)) {
      case NIL:
        return undefined;
      case BOOLEAN:
        return api.lua_toboolean(L, index) !== 0;
      case NUMBER:
        return api.lua_isinteger(L, index) ? api.lua_tointegerx(L, index, 0) : api.lua_tonumberx(L, index, 0);
      case STRING:
        return this.engine.readString(L, index);
      case TABLE:
        return this.readTable(L, index, depth + 1);
      case LIGHT_USERDATA:
        return api.lua_touserdata(L, index) ? new Opaque("userdata") : null;
      case FUNCTION:
        return new Opaque("function");
      case THREAD:
        return new Opaque("thread");
      default:
        return new Opaque("userdata");
    }
  }

  private readTable(L: State, index: number, depth: number): LuaTable {
    const { api } = this;
    this.reserve(L, 6, depth);
    const top = api.lua_gettop(L);
    const isArray = api.lua_getmetatable(L, index) !== 0 && this.inspectMetatable(L, index, top);
    const length = Number(api.lua_rawlen(L, index));
    this.spend(length + 1);
    const table = new LuaTable(new Array(length).fill(undefined), new Map(), isArray);
    for (api.lua_pushnil(L); api.lua_next(L, index); api.lua_settop(L, top + 1)) {
      const key = this.read(L, top + 1, depth);
      const value = this.read(L, top + 2, depth);
      if (typeof key === "bigint" && key >= 1 && key <= length) {
        table.list[Number(key) - 1] = value;
      } else {
        this.spend(1);
        table.fields.set(key, value);
      }
    }
    return table;
  }

  /** Pops the metatable. Fills the table in if it is lazy, and tells whether it is marked as an array. */
  private inspectMetatable(L: State, index: number, top: number): boolean {
    const { api } = this;
    api.lua_rawgeti(L, REGISTRY, SLOTS.arrayMark);
    const isArray = api.lua_rawequal(L, -1, -2) !== 0;
    if (!isArray && api.lua_rawgeti(L, top + 1, SLOTS.lazyMark) !== NIL) {
      api.lua_rawgeti(L, REGISTRY, SLOTS.realize);
      api.lua_pushvalue(L, index);
      if (api.lua_pcallk(L, 1, 0, 0, 0, 0) !== 0) throw new InvalidInput("a table could not be copied");
    }
    api.lua_settop(L, top);
    return isArray;
  }

  /** The stack must have room for one more. */
  push(L: State, value: HostValue, depth = 0): void {
    const { api } = this;
    if (typeof value === "string") this.engine.pushString(L, value);
    else if (typeof value === "bigint") api.lua_pushinteger(L, value);
    else if (typeof value === "number") api.lua_pushnumber(L, value);
    else if (typeof value === "boolean") api.lua_pushboolean(L, value ? 1 : 0);
    else if (value === null) api.lua_pushlightuserdata(L, 0);
    else if (value === undefined || value instanceof Opaque) api.lua_pushnil(L);
    else if (value instanceof Latin1) this.engine.pushString(L, value.text, "latin1");
    else if (value instanceof Uint8Array) this.engine.pushString(L, value);
    else if (Array.isArray(value)) this.pushList(L, value, 0, depth + 1);
    else if (value instanceof LuaTable) this.pushTable(L, value, depth + 1);
    else this.pushRecord(L, value as Record<string, HostValue>, depth + 1);
  }

  private pushList(L: State, list: readonly HostValue[], fieldCount: number, depth: number): void {
    this.reserve(L, 4, depth);
    this.api.lua_createtable(L, list.length, fieldCount);
    for (let index = 0; index < list.length; index++) {
      this.push(L, list[index], depth);
      this.api.lua_rawseti(L, -2, BigInt(index + 1));
    }
  }

  private pushRecord(L: State, record: Record<string, HostValue>, depth: number): void {
    const names = Object.keys(record);
    this.pushList(L, [], names.length, depth);
    for (const name of names) this.setField(L, name, record[name], depth);
  }

  private pushTable(L: State, table: LuaTable, depth: number): void {
    this.pushList(L, table.list, table.fields.size, depth);
    for (const [key, value] of table.fields) {
      if (key !== undefined && !(key instanceof Opaque) && !Number.isNaN(key)) this.setField(L, key, value, depth);
    }
    if (!table.isArray) return;
    this.api.lua_rawgeti(L, REGISTRY, SLOTS.arrayMark);
    this.api.lua_setmetatable(L, -2);
  }

  private setField(L: State, key: HostValue, value: HostValue, depth: number): void {
    if (value === undefined) return;
    this.push(L, key, depth);
    this.push(L, value, depth);
    this.api.lua_rawset(L, -3);
  }

  private reserve(L: State, slots: number, depth: number): void {
    if (depth > MAX_DEPTH) throw new InvalidInput(`the value is cyclic or nested deeper than ${MAX_DEPTH} levels`);
    if (!this.api.lua_checkstack(L, slots + 2)) throw new InvalidInput("stack overflow");
  }

  private spend(values: number): void {
    this.valuesLeft -= values;
    if (this.valuesLeft < 0) throw new InvalidInput(`the value is too large: over ${MAX_VALUES} entries`);
  }
}
