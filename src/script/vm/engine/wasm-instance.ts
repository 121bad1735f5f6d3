// wasmoon is a debug build. Its glue checks and looks up each export at every call, which takes longer than most calls
// into Lua do. It offers no way to the instance, so this watches it being made.
import { LuaWasm } from "wasmoon";
import wasmPath from "wasmoon/dist/glue.wasm" with { type: "file" };

/** What Emscripten needs to catch a long jump. */
interface Unwinding {
  __indirect_function_table: WebAssembly.Table;
  stackSave(): number;
  stackRestore(pointer: number): void;
  setThrew(threw: number, value: number): void;
}

export interface WasmInstance {
  module: LuaWasm["module"];
  exports: object;
}

/** Emscripten's way of making a protected call: a long jump arrives as a thrown number. */
function protectedCaller(unwinding: () => Unwinding): (index: number, a: number, b: number) => void {
  const functions: ((a: number, b: number) => void)[] = [];
  return (index, a, b) => {
    const exports = unwinding();
    const stack = exports.stackSave();
    functions[index] ??= exports.__indirect_function_table.get(index);
    try {
      functions[index]?.(a, b);
    } catch (thrown) {
      exports.stackRestore(stack);
      if (typeof thrown !== "number") throw thrown;
      exports.setThrew(1, 0);
    }
  };
}

async function instantiate(): Promise<WasmInstance> {
  const original = WebAssembly.instantiate;
  let exports: object | undefined;
  const watch = async (
    bytes: Uint8Array<ArrayBuffer>,
    imports: { env: Record<string, Bun.WebAssembly.ImportValue> },
  ) => {
    const env = { ...imports.env, invoke_vii: protectedCaller(() => exports as Unwinding) };
    const made = await original(bytes, { ...imports, env });
    exports = { ...made.instance.exports };
    return made;
  };
  WebAssembly.instantiate = watch as unknown as typeof original;
  try {
    const { module } = await LuaWasm.initialize(wasmPath);
    if (!exports) throw new Error("this version of wasmoon makes its instance in an unknown way");
    return { module, exports };
  } finally {
    WebAssembly.instantiate = original;
  }
}

let last: Promise<unknown> = Promise.resolve();

/** A fresh instance of the embedded Lua. They are made one at a time. */
export function createWasmInstance(): Promise<WasmInstance> {
  const made = last.then(instantiate);
  last = made.then(
    () => {},
    () => {},
  );
  return made;
}
