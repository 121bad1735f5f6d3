import { constants, createHmac, sign, verify } from "node:crypto";
import { InvalidInput } from "../../../base/errors.ts";
import { algorithmsOf, HMAC_ALGORITHMS, parsePem } from "../../../base/pem.ts";
import { equalSecrets } from "../../../base/secrets.ts";

/** Both methods take only an algorithm from `algorithms`. */
export interface Key {
  /** What this kind of key can do. The first is the default. */
  algorithms: string[];
  sign(algorithm: string, data: Buffer): Buffer;
  verify(algorithm: string, data: Buffer, signature: Buffer): boolean;
}

const digestOf = (algorithm: string) => `sha${algorithm.slice(2)}`;

function secretKey(secret: Buffer): Key {
  if (secret.length === 0) throw new InvalidInput("the key is empty");
  const mac = (algorithm: string, data: Buffer) => createHmac(digestOf(algorithm), secret).update(data).digest();
  return {
    algorithms: HMAC_ALGORITHMS,
    sign: mac,
    verify: (algorithm, data, signature) => equalSecrets(mac(algorithm, data), signature),
  };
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
