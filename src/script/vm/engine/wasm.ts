import { type CApi, decodeString, type Engine, type LuaString, type State } from "./engine.ts";
import { createWasmInstance } from "./wasm-instance.ts";

interface Exports extends CApi {
  luaL_newstate(): State;
  luaL_openlibs(L: State): void;
  luaL_loadbufferx(L: State, source: number, length: number, name: number, mode: 0): number;
  lua_close(L: State): void;
  lua_resume(L: State, from: State, args: number, resultCount: number): number;
  lua_pushlstring(L: State, bytes: number, length: number): void;
  lua_tolstring(L: State, index: number, length: number): number;
}

const SCRATCH_BYTES = 64 * 1024;

/** The embedded engine. It uses wasmoon's raw exports only: its own conversions are slow and lose data. */
export async function createWasmEngine(): Promise<Engine> {
  const { module, exports } = await createWasmInstance();
  const api = exports as Exports;
  const main = api.luaL_newstate();
  api.luaL_openlibs(main);
  const lengthCell = module._malloc(4);
  const scratch = module._malloc(SCRATCH_BYTES);

  let view = Buffer.from(module.HEAPU8.buffer);
  // Growing the memory empties the old view.
  const memory = (): Buffer => {
    if (view.length === 0) view = Buffer.from(module.HEAPU8.buffer);
    return view;
  };

  function copyTo(address: number, value: LuaString, encoding?: "latin1"): number {
    if (typeof value === "string") return memory().write(value, address, encoding);
    memory().set(value, address);
    return value.length;
  }

  function withCopy<T>(value: LuaString, use: (address: number, length: number) => T): T {
    const address = module._malloc(Buffer.byteLength(value) + 1);
    if (address === 0) throw new RangeError("not enough memory");
    try {
      return use(address, copyTo(address, value));
    } finally {
      module._free(address);
    }
  }

  return {
    api,
    main,
    isNative: false,
    pushString(L, value, encoding) {
      if (value.length * 3 <= SCRATCH_BYTES) api.lua_pushlstring(L, scratch, copyTo(scratch, value, encoding));
      else {
        const bytes = typeof value === "string" ? Buffer.from(value, encoding) : value;
        withCopy(bytes, (address, length) => api.lua_pushlstring(L, address, length));
      }
    },
    readString(L, index) {
      const start = api.lua_tolstring(L, index, lengthCell);
      const heap = memory();
      return decodeString(heap, start, start + heap.readUint32LE(lengthCell));
    },
    resume: (L, args) => api.lua_resume(L, main, args, lengthCell),
    load(L, source, chunkName) {
      copyTo(scratch, `${chunkName}\0`);
      return withCopy(source, (address, length) => api.luaL_loadbufferx(L, address, length, scratch, 0)) === 0;
    },
    createCallback: (callback) => module.addFunction(callback, "ii"),
    close: () => api.lua_close(main),
  };
}
