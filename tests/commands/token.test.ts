import { expect, test } from "bun:test";
import { generateKeyPairSync } from "node:crypto";
import { jwtVerify } from "jose";
import { type Launch, run, serve } from "../support/index.ts";

const KEY = "hush".repeat(8);

async function claimsOf(args: string[], env: Launch["env"] = {}) {
  const { stdout } = await run({ args: ["token", ...args], env: { TINYSSE_JWT_KEY: KEY, ...env } });
  return (await jwtVerify(stdout.trim(), Buffer.from(KEY))).payload;
}

test("the flags become claims", async () => {
  const grants = ["--subscribe", "a/**, b", "--subscribe", "", "--subscribe", "b", "--publish", 'c/*,""'];
  const names = ["--subject", "ada", "--jwt-issuer", "me", "--jwt-audience", "you"];
  const claims = await claimsOf([...grants, ...names, "--expires", "90s"]);
  expect(claims.iat).toBeCloseTo(Date.now() / 1000, -2);
  expect(claims).toEqual({
    sub: "ada",
    iss: "me",
    aud: "you",
    iat: claims.iat,
    exp: Number(claims.iat) + 90,
    tinysse: { subscribe: ["a/**", "b", ""], publish: ["c/*", ""] },
  });
});

test("it lasts an hour by default, and an empty variable grants nothing", async () => {
  const { iat, exp, tinysse } = await claimsOf([], { TINYSSE_SUBSCRIBE: "a,b\nc", TINYSSE_PUBLISH: "" });
  expect([Number(exp) - Number(iat), tinysse]).toEqual([3600, { subscribe: ["a", "b", "c"], publish: [] }]);
});

test.each([
  ["RSA", () => generateKeyPairSync("rsa", { modulusLength: 2048 })],
  ["EC", () => generateKeyPairSync("ec", { namedCurve: "P-384" })],
  ["Ed25519", () => generateKeyPairSync("ed25519")],
])("a private %s key signs for a server with the public one, which cannot sign", async (_, generate) => {
  const { privateKey, publicKey } = generate();
  const files = {
    "private.pem": privateKey.export({ type: "pkcs8", format: "pem" }),
    "public.pem": publicKey.export({ type: "spki", format: "pem" }),
  };
  const sign = (key: string) => run({ args: ["token", "--jwt-key", key, "--publish", "a"], files });
  const headers = { authorization: `Bearer ${(await sign("private.pem")).stdout.trim()}` };
  const server = await serve({ args: ["--jwt-key", "public.pem"], files });
  expect((await server.publish({ data: "x" }, "/sse/a", headers)).status).toBe(202);
  expect((await server.publish({ data: "x" }, "/sse/b", headers)).status).toBe(403);
  expect(await sign("public.pem")).toMatchObject({ status: 1, stderr: expect.stringContaining("cannot sign") });
});

test.each([
  [["--subscribe", "a"], "--jwt-key"],
  [["--jwt-key", "hush"], "32 bytes"],
  [["--jwt-key", KEY, "--subscribe", "a*"], "whole segment"],
  [["--jwt-key", KEY, "--publish", "a,"], "--publish"],
  [["--jwt-key", KEY, "--expires", "0s"], "--expires"],
])("%j exits 2 without showing the key", async (args, cause) => {
  const { status, stdout, stderr } = await run({ args: ["token", ...args] });
  expect([status, stdout]).toEqual([2, ""]);
  expect(stderr).toContain(cause);
  expect(stderr).not.toContain("hush");
});
