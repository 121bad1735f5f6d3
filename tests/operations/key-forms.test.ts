import { expect, test } from "bun:test";
import { generateKeyPairSync, type KeyObject, X509Certificate } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempFolder } from "../support/cleanup.ts";
import { bearer, cleanUp, engines, luaString, makeToken, run, runLua, type Server, serve } from "../support/index.ts";
import { needs } from "../support/needs.ts";

const CLAIMS = { sub: "ada", tinysse: { publish: [""] } };
const rsa = generateKeyPairSync("rsa", { modulusLength: 2048 });
const ec = generateKeyPairSync("ec", { namedCurve: "P-256" });

const base64 = (text: string) => Buffer.from(text).toString("base64");
const jwk = (key: KeyObject, fields: object = {}) => ({ ...key.export({ format: "jwk" }), kid: "k1", ...fields });
const keySet = (...keys: object[]) => JSON.stringify({ keys });
const signed = (key: string | KeyObject) => makeToken(CLAIMS, key, { kid: "k1" });
const statusOf = async (server: Server, token: string) =>
  (await server.publish({ data: "x" }, "/sse", bearer(token))).status;

const der = rsa.publicKey.export({ type: "spki", format: "der" });
const pem = rsa.publicKey.export({ type: "spki", format: "pem" }).toString();
const privatePem = rsa.privateKey.export({ type: "pkcs8", format: "pem" }).toString();
const supabaseJwk = jwk(ec.publicKey, { alg: "ES256", use: "sig", key_ops: ["verify"], ext: true });

function certificate(): X509Certificate {
  const cwd = tempFolder();
  writeFileSync(join(cwd, "key.pem"), privatePem);
  return new X509Certificate(Bun.spawnSync("openssl req -x509 -key key.pem -subj /CN=idp".split(" "), { cwd }).stdout);
}

async function expectPublicKey(text: string, privateKey: KeyObject) {
  const env = { TINYSSE_JWT_KEY: text };
  const [server, command] = await Promise.all([serve({ env }), run({ args: ["token", "--publish", "a"], env })]);
  expect([await statusOf(server, signed(privateKey)), await statusOf(server, signed(text))]).toEqual([202, 401]);
  expect([command.status, command.stdout, command.stderr]).toEqual([1, "", expect.stringContaining("cannot sign")]);
  await runLua(
    engines[0],
    `local jwt, key = require "jwt", ${luaString(text)}
    eq(jwt.verify("${signed(privateKey)}", key).sub, "ada")
    eq({jwt.verify("${signed(text)}", key)}, {nil, "algorithm not allowed"})
    eq((pcall(jwt.sign, {sub = "ada"}, key)), false)`,
  );
}

test.each([
  ["Keycloak's bare base64", der.toString("base64"), rsa],
  ["Keycloak's realm", JSON.stringify({ realm: "shop", public_key: der.toString("base64") }), rsa],
  [
    "Keycloak's key set",
    keySet(jwk(rsa.publicKey, { kid: "k0", use: "enc", alg: "RSA-OAEP" }), jwk(rsa.publicKey, { alg: "RS256" })),
    rsa,
  ],
  ["Supabase's JWK", JSON.stringify(supabaseJwk, null, 2), ec],
  ["Supabase's key set", keySet(supabaseJwk), ec],
  ["DER in hex", der.toString("hex"), rsa],
  ["a PEM with literal \\n", pem.replaceAll("\n", "\\n"), rsa],
  ["a PEM in base64", base64(pem), rsa],
])("%s checks tokens, and is no secret to the server, the command or a script", (_, text, { privateKey }) =>
  expectPublicKey(text, privateKey),
);

needs("openssl")("certificates", () => {
  const firebase = (cert: X509Certificate) => JSON.stringify({ k0: cert.toString(), k1: cert.toString() });

  test.each<[string, (cert: X509Certificate) => string]>([
    ["Auth0's signing certificate", (cert) => cert.toString().replaceAll("\n", "\r\n")],
    ["Auth0's key set", (cert) => keySet(jwk(rsa.publicKey, { use: "sig", x5c: [cert.raw.toString("base64")] }))],
    ["a bare x5c", (cert) => cert.raw.toString("base64")],
    ["Firebase's map by key id", firebase],
  ])("%s checks tokens, and is no secret to the server, the command or a script", (_, form) =>
    expectPublicKey(form(certificate()), rsa.privateKey),
  );

  test("--jwks-url reads Firebase's map, and takes no token signed with its text", async () => {
    const document = firebase(certificate());
    const provider = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response(document) });
    cleanUp(() => provider.stop(true));
    const server = await serve({ args: ["--jwks-url", provider.url.href] });
    expect(await statusOf(server, signed(rsa.privateKey))).toBe(202);
    expect(await statusOf(server, signed(document))).toBe(401);
  });
});

test.each([
  ["a URL", "http://127.0.0.1:1/realms/shop/protocol/openid-connect/certs", 2, "--jwks-url"],
  ["an SSH key", `ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI${"A".repeat(43)} ada`, 2, "ssh-keygen"],
  ["Supabase's anon key", makeToken({ role: "anon" }), 2, "it is a token"],
  ["a key that is cut short", der.toString("base64").slice(0, 200), 1, "cut short"],
  ["a key set that is cut short", keySet(supabaseJwk).slice(0, -9), 1, "not valid JSON"],
])("%s is refused with the remedy, and is not repeated", async (_, text, status, remedy) => {
  const env = { TINYSSE_JWT_KEY: text };
  for (const program of await Promise.all([run({ env }), run({ args: ["token"], env })])) {
    expect([program.status, program.stderr]).toEqual([status, expect.stringContaining(remedy)]);
    expect(program.stdout + program.stderr).not.toContain(text);
  }
  await runLua(
    engines[0],
    `local ok, why = pcall(require("jwt").verify, "${signed(text)}", ${luaString(text)})
    eq({ok, tostring(why):find("${remedy}", 1, true) ~= nil}, {false, true})`,
  );
});

test("a token that the command signs with a private JWK fits the key set", async () => {
  const args = ["token", "--publish", "", "--jwt-key", JSON.stringify(jwk(ec.privateKey))];
  const [server, { stdout }] = await Promise.all([serve({ args: ["--jwt-key", keySet(supabaseJwk)] }), run({ args })]);
  expect(await statusOf(server, stdout.trim())).toBe(202);
});
