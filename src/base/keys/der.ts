import { createPrivateKey, createPublicKey, type KeyObject, X509Certificate } from "node:crypto";
import { InvalidInput } from "../errors.ts";
import { attempt } from "./key.ts";

// How keys and certificates begin, in hex. Each is too long for a random secret to match by chance.
const LENGTH = "(?:[0-7].|81..|82....)";
const DER_START = new RegExp(
  `^30${LENGTH}(?:${[
    // The algorithm of a public or PKCS #8 key: RSA, EC and DSA, Edwards and Montgomery, or NIST's newer ones.
    `(?:02010[01])?30${LENGTH}06..(?:2a8648|2b65|608648)`,
    // PKCS #1, public or private.
    "(?:020100)?02(?:82....|81..)00",
    // SEC 1.
    "02010104(?:20|30|42)",
    // A certificate of version 3, or of version 1.
    `30${LENGTH}a003020102`,
    "(?<=^3082....)30(?:82....|81..)02",
  ].join("|")})`,
);

const POINT_CURVES: Record<number, string> = { 65: "P-256", 97: "P-384", 133: "P-521" };

/** An EC public key as Web Crypto's "raw" format has it. Random bytes are never on the curve. */
function parsePoint(bytes: Buffer): KeyObject | undefined {
  const crv = POINT_CURVES[bytes.length];
  if (!crv || bytes[0] !== 4) return undefined;
  const middle = (bytes.length + 1) / 2;
  const [x, y] = [bytes.toString("base64url", 1, middle), bytes.toString("base64url", middle)];
  return attempt(() => createPublicKey({ format: "jwk", key: { kty: "EC", crv, x, y } }));
}

/** Gives undefined for bytes that are no key. A damaged key throws, so that it cannot become a secret. */
export function parseDer(key: Buffer): KeyObject | undefined {
  if (!DER_START.test(key.toString("hex", 0, 32))) return parsePoint(key);
  const format = "der";
  const parsed =
    attempt(() => createPrivateKey({ key, format, type: "pkcs8" })) ??
    attempt(() => createPrivateKey({ key, format, type: "pkcs1" })) ??
    attempt(() => createPrivateKey({ key, format, type: "sec1" })) ??
    attempt(() => createPublicKey({ key, format, type: "spki" })) ??
    attempt(() => createPublicKey({ key, format, type: "pkcs1" })) ??
    attempt(() => new X509Certificate(key).publicKey);
  if (parsed) return parsed;
  throw new InvalidInput("it begins like a key or certificate, but is cut short or damaged; copy it again");
}
