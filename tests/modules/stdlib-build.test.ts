import { describe, test } from "bun:test";
import { engines, runLua } from "../support/index.ts";

describe.each(engines)("the standard library is that of a usual 64-bit build ($name)", (engine) => {
  test("string.pack's native sizes have 8 bytes", () =>
    runLua(
      engine,
      String.raw`
      eq(string.packsize "lLT", 24) eq(("<s"):pack "a", "\1\0\0\0\0\0\0\0a") eq(string.pack("s1", "a"), "\1a")
      eq({string.unpack("lT", string.pack("lT", math.mininteger, 1 << 40))}, {math.mininteger, 1 << 40, 17})
      raises("script.lua:4: bad argument #2 to 'pack'", function() string.pack("b", 300) end)`,
    ));

  test("math keeps the functions of Lua 5.3", () =>
    runLua(
      engine,
      `eq(math.pow(2, 10), 1024.0) eq(math.log10(1000), 3.0) eq({math.cosh(0), math.sinh(0), math.tanh(99)}, {1.0, 0.0, 1.0})
      eq({math.frexp(-8)}, {-0.5, 4}) eq({math.frexp(0)}, {0.0, 0}) eq({math.frexp(2^-1074)}, {0.5, -1073})
      eq({math.frexp(2^53 - 1)}, {1 - 2^-53, 53}) eq(math.ldexp(0.5, 1024), 2^1023) eq(math.ldexp(0, 9999), 0.0)
      raises("number", math.ldexp, 1, 0.5)`,
    ));

  test("os.setlocale refuses a locale that does not exist", () =>
    runLua(engine, `eq(os.setlocale "no such", nil) eq(os.setlocale(), "C") eq(os.setlocale("C", "time"), "C")`));
});
