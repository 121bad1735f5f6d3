import { describe, expect, test } from "bun:test";
import { generateKeyPairSync, type KeyObject } from "node:crypto";
import { CompactSign, jwtVerify, SignJWT, UnsecuredJWT } from "jose";
import { engines, luaString, runLua } from "../support/index.ts";

type Key = KeyObject | Buffer;

const SECRET = Buffer.alloc(64, 0xfe);
const rsa = generateKeyPairSync("rsa", { modulusLength: 2048 });
const ec = (namedCurve: string) => generateKeyPairSync("ec", { namedCurve });
const KINDS: [string[], { privateKey: Key; publicKey: Key }][] = [
  [["HS256", "HS384", "HS512"], { privateKey: SECRET, publicKey: SECRET }],
  [["RS256", "RS384", "RS512", "PS256", "PS384", "PS512"], rsa],
  [["ES256"], ec("P-256")],
  [["ES384"], ec("P-384")],
  [["ES512"], ec("P-521")],
  [["EdDSA", "Ed25519"], generateKeyPairSync("ed25519")],
];

const pem = (key: KeyObject) => key.export({ format: "pem", type: key.type === "private" ? "pkcs8" : "spki" });
const luaKey = (key: Key) => luaString(Buffer.isBuffer(key) ? key : pem(key));
const joseToken = (alg: string, key: Key) => new SignJWT({ sub: "é" }).setProtectedHeader({ alg }).sign(key);

describe.each(engines)("jwt ($name)", (engine) => {
  const lua = (chunk: string) =>
    runLua(
      engine,
      `local jwt, key = require "jwt", ${luaKey(SECRET)}
      local function refused(reason, ...) eq({jwt.verify(...)}, {nil, reason}) end ${chunk}`,
    );

  test.each(KINDS)("%j tokens pass to and from jose", async (algorithms, { privateKey, publicKey }) => {
    const steps = algorithms.map(
      async (alg) => `token = "${await joseToken(alg, privateKey)}"
        eq({jwt.verify(token, public), (jwt.verify(token, private))}, {{sub = "é"}, {sub = "é"}})
        refused("invalid signature", token:gsub("%..*%.", ".e30."), public)
        refused("invalid signature", token:gsub("[^.]+$", "AAAA"), public)
        print("TOKEN " .. jwt.sign({sub = "é"}, private, {alg = "${alg}"}))`,
    );
    const server = await lua(`local private, public, token = ${luaKey(privateKey)}, ${luaKey(publicKey)}
      print("TOKEN " .. jwt.sign({sub = "é"}, private)) ${(await Promise.all(steps)).join("\n")}`);
    const read = await Promise.all(server.lines("TOKEN ").map((line) => jwtVerify(line.slice(6), publicKey)));
    expect(read.map(({ protectedHeader, payload }) => [protectedHeader.alg, payload])).toEqual(
      [algorithms[0], ...algorithms].map((alg) => [alg, { sub: "é" }]),
    );
  });

  test("claims stay exact, and nothing waits", () =>
    lua(`local claims = {id = math.maxinteger, ratio = 1.0, roles = {"a"}, none = require("json").null}
      string.gsub("x", ".", function() eq(jwt.verify(jwt.sign(claims, key), key), claims) end)`));

  test("times, issuer and audience are checked", () =>
    lua(`
      refused("token expired", jwt.sign({exp = os.time()}, key), key)
      refused("token not yet valid", jwt.sign({nbf = os.time() + 60}, key), key)
      refused("malformed token", jwt.sign({exp = "never"}, key), key)
      local token = jwt.sign({iss = "us", aud = {"a", "b"}, nbf = os.time(), exp = os.time() + 60}, key)
      eq(jwt.verify(token, key, {issuer = {"them", "us"}, audience = "b", algorithms = {"HS256"}}).iss, "us")
      refused("wrong issuer", token, key, {issuer = "them"})
      refused("wrong audience", token, key, {audience = "c"})
      refused("wrong audience", jwt.sign({}, key), key, {audience = "a"})
      refused("algorithm not allowed", token, key, {algorithms = {"HS512"}})`));

  test("the key, not the token, fixes the algorithm", async () => {
    const signedWithPublicKey = await joseToken("HS256", Buffer.from(pem(rsa.publicKey)));
    await lua(`
      refused("algorithm not allowed", "${signedWithPublicKey}", ${luaKey(rsa.publicKey)}, {algorithms = {"HS256"}})
      refused("algorithm not allowed", "${new UnsecuredJWT({}).encode()}", key)
      raises('cannot sign with "RS256"', jwt.sign, {}, key, {alg = "RS256"})`);
  });

  test("a bad token gives a reason, and a bad call raises", async () => {
    const signed = (body: string, header = {}) =>
      new CompactSign(Buffer.from(body)).setProtectedHeader({ alg: "HS256", ...header }).sign(SECRET);
    await lua(String.raw`
      for _, token in ipairs {"", "..", "a.b.c", "\255", jwt.sign({}, key) .. "=", "${await signed("[]")}"} do
        refused("malformed token", token, key)
      end
      refused("unsupported critical header", "${await signed("{}", { crit: ["b64"], b64: true })}", key)
      raises('jwt.verify: unknown option "iss"', jwt.verify, "", key, {iss = "us"})
      raises("the key is empty", jwt.verify, "", "")
      raises("the PEM is not a valid", jwt.verify, "", " -----BEGIN PUBLIC KEY-----")
      raises("needs a private key", jwt.sign, {}, ${luaKey(rsa.publicKey)})
      raises("2048 bits", jwt.sign, {}, ${luaKey(generateKeyPairSync("rsa", { modulusLength: 1024 }).privateKey)})
      raises("got a list", jwt.sign, {1}, key)`);
  });
});
