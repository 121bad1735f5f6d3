import { isUtf8 } from "node:buffer";

/** The address of a Lua thread. */
export type State = number;

/** A Lua string: text if it is valid UTF-8, else its bytes. Either way nothing is lost. */
export type LuaString = string | Uint8Array;

/**
 * The calls of Lua's C API that the host uses. The host never calls one that runs script code unprotected: a Lua
 * error is a long jump, which must not cross JavaScript frames.
 */
export interface CApi {
  lua_checkstack(L: State, slots: number): number;
  lua_createtable(L: State, listSize: number, fieldCount: number): void;
  lua_getmetatable(L: State, index: number): number;
  lua_gettop(L: State): number;
  lua_isinteger(L: State, index: number): number;
  lua_next(L: State, index: number): number;
  lua_pcallk(L: State, args: number, results: number, handler: 0, context: 0, continuation: 0): number;
  lua_pushboolean(L: State, value: number): void;
  lua_pushcclosure(L: State, callback: number, upvalues: number): void;
  lua_pushinteger(L: State, value: bigint): void;
  lua_pushlightuserdata(L: State, pointer: 0): void;
  lua_pushnil(L: State): void;
  lua_pushnumber(L: State, value: number): void;
  lua_rawequal(L: State, a: number, b: number): number;
  lua_rawgeti(L: State, index: number, key: bigint): number;
  lua_rawlen(L: State, index: number): bigint;
  lua_rawset(L: State, index: number): void;
  lua_rawseti(L: State, index: number, key: bigint): void;
  lua_pushvalue(L: State, index: number): void;
  lua_setmetatable(L: State, index: number): number;
  lua_settop(L: State, index: number): void;
  lua_toboolean(L: State, index: number): number;
  lua_toclose(L: State, index: number): void;
  lua_tointegerx(L: State, index: number, isNumber: 0): bigint;
  lua_tonumberx(L: State, index: number, isNumber: 0): number;
  lua_tothread(L: State, index: number): State;
  lua_xmove(from: State, to: State, count: number): void;
  lua_touserdata(L: State, index: number): number | null;
  lua_type(L: State, index: number): number;
}

/** A fresh Lua 5.4 state with the standard libraries open. */
export interface Engine {
  readonly api: CApi;
  readonly main: State;
  /** Whether it can load C modules. */
  readonly isNative: boolean;
  pushString(L: State, value: LuaString, encoding?: "latin1"): void;
  readString(L: State, index: number): LuaString;
  /** Runs the function on a thread's stack. Gives `RETURNED`, `YIELDED`, or the code of an error. */
  resume(L: State, args: number): number;
  /** Compiles source and pushes the function, or the error message. Tells which. */
  load(L: State, source: string, chunkName: string): boolean;
  /** Gives the address of a C function that calls `callback`. */
  createCallback(callback: (L: State) => number): number;
  close(): void;
}

export const RETURNED = 0;
export const YIELDED = 1;
export const REGISTRY = -1_001_000;
export const FIRST_UPVALUE = REGISTRY - 1;

/** Copies a string out of the engine's memory. */
export function decodeString(memory: Buffer, start: number, end: number): LuaString {
  if (end - start <= 64) {
    let bits = 0;
    for (let at = start; at < end; at++) bits |= memory[at] as number;
    if (bits < 0x80) return memory.toString("latin1", start, end);
  }
  const bytes = memory.subarray(start, end);
  return isUtf8(bytes) ? bytes.toString() : Buffer.from(bytes);
}
