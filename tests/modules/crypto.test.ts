import { describe, test } from "bun:test";
import { engines, luaString, runLua } from "../support/index.ts";

describe.each(engines)("crypto ($name)", (engine) => {
  const lua = (chunk: string) => runLua(engine, `local crypto = require "crypto" ${chunk}`);

  test("hashes and HMACs cover every byte", () => {
    const [key, data] = [Buffer.of(255, 0, 1), Buffer.of(0, 200, 97)];
    const checks = (["md5", "sha1", "sha256", "sha512"] as const).map((name) => {
      const digest = (secret?: Buffer) => new Bun.CryptoHasher(name, secret).update(data).digest();
      return `eq(crypto.hash("${name}", ${luaString(data)}), ${luaString(digest())})
        eq(crypto.hmac("${name}", ${luaString(key)}, ${luaString(data)}), ${luaString(digest(key))})`;
    });
    return lua(`${checks.join("\n")} eq(crypto.hex(crypto.hash("md5", "")), "d41d8cd98f00b204e9800998ecf8427e")`);
  });

  test("random gives fresh bytes, and equal compares bytes", () =>
    lua(String.raw`
      eq({#crypto.random(0), #crypto.random(100000)}, {0, 100000})
      assert(crypto.random(16) ~= crypto.random(16))
      eq({crypto.equal("\255", "\255"), crypto.equal("\255", "\254"), crypto.equal("a", "a\0")}, {true, false, false})`));

  test("a mistake raises", () =>
    lua(`
      raises('crypto.hash: unknown algorithm "crc"', crypto.hash, "crc", "")
      raises("crypto.equal: the first value must be a string", crypto.equal, nil, nil)
      for _, count in ipairs {-1, 1.5, 2^24 + 1} do raises("crypto.random: the count", crypto.random, count) end`));
});
