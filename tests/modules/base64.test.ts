import { describe, test } from "bun:test";
import fc from "fast-check";
import { engines, forAll, luaString, runLua } from "../support/index.ts";

describe.each(engines)("base64 ($name)", (engine) => {
  const lua = (chunk: string) => runLua(engine, `local base64 = require "base64" ${chunk}`);

  test("any bytes come back, in both alphabets, padded or not", () =>
    forAll(
      fc.array(fc.uint8Array({ maxLength: 40 }), { minLength: 200, maxLength: 200 }),
      async (samples) => {
        const cases = samples.map(
          (bytes) => `{${luaString(bytes)}, "${bytes.toBase64()}", "${bytes.toBase64({ alphabet: "base64url" })}"}`,
        );
        await lua(`for _, case in ipairs {${cases}} do
          for codec, text in pairs {[base64] = case[2], [base64.urlsafe()] = case[3]} do
            eq({codec(case[1]), codec.encode(case[1])}, {text, text})
            eq({codec.decode(text), codec.decode((text:gsub("=", "")))}, {case[1], case[1]})
          end
        end`);
      },
      1,
    ));

  test("what is not base64 raises", () =>
    lua(String.raw`
      for _, text in ipairs {"YQ-_", "YQ\n", "YQ==YQ==", "YQ\255", "YQ==="} do
        raises("base64.decode: the character at position 3 is outside", base64.decode, text)
      end
      raises("outside the alphabet", base64.urlsafe().decode, "YQ+/")
      raises("cut short", base64.decode, "YWJjZ")
      raises("padding", base64.decode, "YWJj=")
      raises("bits left over", base64.decode, "YR==")
      raises("base64.encode: the data must be a string, got table", base64, {})`));
});
