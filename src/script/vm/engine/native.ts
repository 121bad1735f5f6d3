import { dlopen, JSCallback, type Pointer, toArrayBuffer } from "bun:ffi";
import { type CApi, decodeString, type Engine, type State } from "./engine.ts";

const SYMBOLS = {
  luaL_loadbufferx: { args: ["ptr", "ptr", "usize", "ptr", "ptr"], returns: "i32" },
  luaL_newstate: { returns: "ptr" },
  luaL_openlibs: { args: ["ptr"] },
  lua_checkstack: { args: ["ptr", "i32"], returns: "i32" },
  lua_close: { args: ["ptr"] },
  lua_createtable: { args: ["ptr", "i32", "i32"] },
  lua_getmetatable: { args: ["ptr", "i32"], returns: "i32" },
  lua_gettop: { args: ["ptr"], returns: "i32" },
  lua_isinteger: { args: ["ptr", "i32"], returns: "i32" },
  lua_next: { args: ["ptr", "i32"], returns: "i32" },
  lua_pcallk: { args: ["ptr", "i32", "i32", "i32", "ptr", "ptr"], returns: "i32" },
  lua_pushboolean: { args: ["ptr", "i32"] },
  lua_pushcclosure: { args: ["ptr", "ptr", "i32"] },
  lua_pushinteger: { args: ["ptr", "i64"] },
  lua_pushlightuserdata: { args: ["ptr", "ptr"] },
  lua_pushlstring: { args: ["ptr", "ptr", "usize"] },
  lua_pushnil: { args: ["ptr"] },
  lua_pushnumber: { args: ["ptr", "f64"] },
  lua_pushvalue: { args: ["ptr", "i32"] },
  lua_rawequal: { args: ["ptr", "i32", "i32"], returns: "i32" },
  lua_rawgeti: { args: ["ptr", "i32", "i64"], returns: "i32" },
  lua_rawlen: { args: ["ptr", "i32"], returns: "u64" },
  lua_rawset: { args: ["ptr", "i32"] },
  lua_rawseti: { args: ["ptr", "i32", "i64"] },
  lua_resume: { args: ["ptr", "ptr", "i32", "ptr"], returns: "i32" },
  lua_setmetatable: { args: ["ptr", "i32"], returns: "i32" },
  lua_settop: { args: ["ptr", "i32"] },
  lua_toboolean: { args: ["ptr", "i32"], returns: "i32" },
  // New in 5.4, so an older library fails to open.
  lua_toclose: { args: ["ptr", "i32"] },
  lua_tointegerx: { args: ["ptr", "i32", "ptr"], returns: "i64" },
  lua_tolstring: { args: ["ptr", "i32", "ptr"], returns: "ptr" },
  lua_tonumberx: { args: ["ptr", "i32", "ptr"], returns: "f64" },
  lua_tothread: { args: ["ptr", "i32"], returns: "ptr" },
  lua_touserdata: { args: ["ptr", "i32"], returns: "ptr" },
  lua_type: { args: ["ptr", "i32"], returns: "i32" },
  lua_xmove: { args: ["ptr", "ptr", "i32"] },
  lua_version: { args: ["ptr"], returns: "f64" },
} as const;

interface Library extends CApi {
  luaL_loadbufferx(L: State, source: Uint8Array, length: number, name: Uint8Array, mode: 0): number;
  luaL_newstate(): State;
  luaL_openlibs(L: State): void;
  lua_close(L: State): void;
  lua_resume(L: State, from: State, args: number, resultCount: Uint32Array): number;
  lua_pushlstring(L: State, bytes: Uint8Array, length: number): void;
  lua_tolstring(L: State, index: number, length: Uint32Array): Pointer;
  lua_version(L: 0): number;
}

const USUAL_PLACES: Partial<Record<NodeJS.Platform, string[]>> = {
  linux: ["liblua5.4.so.0", "liblua-5.4.so", "liblua-5.4.so.0", "liblua5.4.so", "liblua.so.5.4"],
  darwin: ["/opt/homebrew/opt/lua@5.4/lib/", "/usr/local/opt/lua@5.4/lib/", "/opt/local/lib/", ""].map(
    (folder) => `${folder}liblua.5.4.dylib`,
  ),
  win32: ["lua54.dll"],
};

const cString = (text: string): Buffer => Buffer.from(`${text}\0`);

/** C modules do not link to Lua: they expect its symbols to be global, and Bun opens libraries privately. */
function exposeSymbols(path: string): void {
  if (process.platform === "win32") return;
  const isMac = process.platform === "darwin";
  const musl = `libc.musl-${process.arch === "x64" ? "x86_64" : "aarch64"}.so.1`;
  const [RTLD_NOW, RTLD_GLOBAL] = [2, isMac ? 8 : 0x100];
  for (const loader of isMac ? ["libSystem.B.dylib"] : ["libdl.so.2", musl]) {
    try {
      const { symbols } = dlopen(loader, { dlopen: { args: ["ptr", "i32"], returns: "ptr" } });
      if (symbols.dlopen(cString(path), RTLD_NOW | RTLD_GLOBAL)) return;
    } catch {
      // Not this system's C library.
    }
  }
}

function openLibrary(): Library | undefined {
  const chosen = process.env.TINYSSE_LIBLUA;
  for (const path of chosen ? [chosen] : (USUAL_PLACES[process.platform] ?? [])) {
    try {
      const library = dlopen(path, SYMBOLS).symbols as unknown as Library;
      if (library.lua_version(0) !== 504) continue;
      exposeSymbols(path);
      return library;
    } catch {
      // Not there, or not Lua 5.4.
    }
  }
  return undefined;
}

/** The system's Lua 5.4, which can load C modules. Gives undefined if there is none. */
export function createNativeEngine(): Engine | undefined {
  const api = openLibrary();
  if (!api) return undefined;
  const main = api.luaL_newstate();
  api.luaL_openlibs(main);
  const scratch = Buffer.alloc(64 * 1024);
  const lengthCell = new Uint32Array(2);
  const callbacks: JSCallback[] = [];

  return {
    api,
    main,
    isNative: true,
    pushString(L, value, encoding) {
      if (typeof value === "string" && value.length * 3 <= scratch.length) {
        api.lua_pushlstring(L, scratch, scratch.write(value, encoding));
      } else {
        const bytes = typeof value === "string" ? Buffer.from(value, encoding) : value;
        api.lua_pushlstring(L, bytes.length > 0 ? bytes : scratch, bytes.length);
      }
    },
    readString(L, index) {
      const start = api.lua_tolstring(L, index, lengthCell);
      const [length = 0, high] = lengthCell;
      if (high) throw new RangeError("the string is too large");
      return length === 0 ? "" : decodeString(Buffer.from(toArrayBuffer(start, 0, length)), 0, length);
    },
    resume: (L, args) => api.lua_resume(L, main, args, lengthCell),
    load(L, source, chunkName) {
      const bytes = cString(source);
      return api.luaL_loadbufferx(L, bytes, bytes.length - 1, cString(chunkName), 0) === 0;
    },
    createCallback(callback) {
      const created = new JSCallback(callback, { args: ["ptr"], returns: "i32" });
      callbacks.push(created);
      return created.ptr as number;
    },
    close() {
      api.lua_close(main);
      for (const callback of callbacks) callback.close();
    },
  };
}
