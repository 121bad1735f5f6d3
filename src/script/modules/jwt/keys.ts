import { constants, createHmac, createPrivateKey, createPublicKey, type KeyObject, sign, verify } from "node:crypto";
import { InvalidInput } from "../../../base/errors.ts";
import { equalSecrets } from "../crypto/equal.ts";

/** Both methods take only an algorithm from `algorithms`. */
export interface Key {
  /** What this kind of key can do. The first is the default. */
  algorithms: string[];
  sign(algorithm: string, data: Buffer): Buffer;
  verify(algorithm: string, data: Buffer, signature: Buffer): boolean;
}

const MIN_RSA_BITS = 2048;
const CURVES: Record<string, string> = { prime256v1: "ES256", secp384r1: "ES384", secp521r1: "ES512" };

const digestOf = (algorithm: string) => `sha${algorithm.slice(2)}`;

function secretKey(secret: Buffer): Key {
  if (secret.length === 0) throw new InvalidInput("the key is empty");
  const mac = (algorithm: string, data: Buffer) => createHmac(digestOf(algorithm), secret).update(data).digest();
  return {
    algorithms: ["HS256", "HS384", "HS512"],
    sign: mac,
    verify: (algorithm, data, signature) => equalSecrets(mac(algorithm, data), signature),
  };
}

function algorithmsOf({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject): string[] {
  if (type === "ed25519") return ["EdDSA", "Ed25519"];
  const ecdsa = type === "ec" && CURVES[details?.namedCurve ?? ""];
  if (ecdsa) return [ecdsa];
  if (type !== "rsa") throw new InvalidInput("a PEM key must be RSA, Ed25519, or EC on P-256, P-384 or P-521");
  if ((details?.modulusLength ?? 0) < MIN_RSA_BITS) {
    throw new InvalidInput(`an RSA key needs ${MIN_RSA_BITS} bits or more`);
  }
  return ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512"];
}

function parsePem(pem: string): KeyObject {
  try {
    return pem.includes("PRIVATE KEY-----") ? createPrivateKey(pem) : createPublicKey(pem);
  } catch {
    throw new InvalidInput("the PEM is not a valid public key, certificate or unencrypted private key");
  }
}

function pemKey(pem: string): Key {
  const key = parsePem(pem);
  const hashFor = (algorithm: string) => (algorithm.startsWith("Ed") ? null : digestOf(algorithm));
  const keyFor = (algorithm: string) =>
    algorithm.startsWith("PS")
      ? { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST }
      : { key, dsaEncoding: "ieee-p1363" as const };
  return {
    algorithms: algorithmsOf(key),
    sign(algorithm, data) {
      if (key.type !== "private") throw new InvalidInput("signing needs a private key, got a public one");
      return sign(hashFor(algorithm), data, keyFor(algorithm));
    },
    verify(algorithm, data, signature) {
      try {
        return verify(hashFor(algorithm), data, keyFor(algorithm), signature);
      } catch {
        // A signature of the wrong length.
        return false;
      }
    },
  };
}

const MAX_CACHED_KEYS = 32;

/** Gives a function that reads a secret or a PEM. It keeps the latest PEMs, which are slow to parse. */
export function keyReader(): (bytes: Buffer) => Key {
  const parsed = new Map<string, Key>();
  return (bytes) => {
    // Even a damaged PEM is never a secret: anyone who has the public key could sign with it.
    if (!bytes.includes("-----BEGIN")) return secretKey(bytes);
    const pem = bytes.toString().trim();
    const key = parsed.get(pem) ?? pemKey(pem);
    if (parsed.size === MAX_CACHED_KEYS) parsed.clear();
    parsed.set(pem, key);
    return key;
  };
}
