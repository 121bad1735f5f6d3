import { describe, test } from "bun:test";
import { createCipheriv, createHmac } from "node:crypto";
import fc from "fast-check";
import { engines, forAll, luaString, runLua } from "../support/index.ts";

const KEY = Buffer.from("0123456789abcdefFEDCBA9876543210");

function foreignToken(plaintext: string, ageSeconds: number, padded = true): string {
  const time = (Math.floor(Date.now() / 1000) - ageSeconds).toString(16).padStart(16, "0");
  const iv = Buffer.alloc(16, 7);
  const cipher = createCipheriv("aes-128-cbc", KEY.subarray(16), iv).setAutoPadding(padded);
  const body = Buffer.concat([Buffer.from(`80${time}`, "hex"), iv, cipher.update(plaintext), cipher.final()]);
  return Buffer.concat([body, createHmac("sha256", KEY.subarray(0, 16)).update(body).digest()]).toString("base64url");
}

describe.each(engines)("fernet ($name)", (engine) => {
  const lua = (chunk: string) =>
    runLua(engine, `local fernet = require "fernet" local f = fernet "${KEY.toString("base64url")}=" ${chunk}`);

  test("any bytes come back, with the same key only", () =>
    forAll(
      fc.array(fc.uint8Array({ maxLength: 70, size: "max" }), { minLength: 100, maxLength: 100 }),
      async (samples) => {
        await lua(`for _, data in ipairs {${samples.map(luaString)}} do
          local key = fernet.genkey()
          local token = fernet(key):encrypt(data)
          eq({#key, #token % 4, fernet(key):decrypt(token, 60)}, {44, 0, data})
          eq(fernet():decrypt(token), nil)
          assert(f:encrypt(data) ~= f:encrypt(data))
        end`);
      },
      1,
    ));

  test("a token made elsewhere is read, unless it is too old, from the future or badly padded", () =>
    lua(`
      local old = "${foreignToken("old", 100)}"
      eq({f:decrypt(old), f:decrypt(old, 200), f:decrypt(old, 50)}, {"old", "old"})
      eq(f:decrypt "${foreignToken("soon", -30)}", "soon")
      eq(f:decrypt "${foreignToken("later", -120)}", nil)
      eq(f:decrypt "${foreignToken("x".repeat(16), 0, false)}", nil)`));

  test("a token that is changed or cut anywhere gives nil", () =>
    lua(String.raw`
      local token = f:encrypt("text"):gsub("=", "")
      for at = 1, #token do
        local before = token:sub(1, at - 1)
        eq(f:decrypt(before), nil)
        eq(f:decrypt(before .. (token:sub(at, at) == "A" and "B" or "A") .. token:sub(at + 1)), nil)
      end
      eq(table.pack(f:decrypt "\255"), {n = 1})`));

  test("a mistake raises", () =>
    lua(`
      raises("fernet: the key must be 32 bytes", fernet, "")
      raises("fernet:encrypt: call it with a colon", f.encrypt, "text")
      raises("fernet:encrypt: the data must be a string", f.encrypt, f)
      raises("the ttl must be 0 or more", f.decrypt, f, "token", 0/0)`));
});
