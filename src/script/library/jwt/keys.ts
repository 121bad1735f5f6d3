import { constants, createHmac, sign, verify } from "node:crypto";
import { InvalidInput } from "../../../base/errors.ts";
import { type AsymmetricKey, HMAC_ALGORITHMS } from "../../../base/keys/key.ts";
import { recognizeKeys } from "../../../base/keys/recognize.ts";
import { equalSecrets } from "../../../base/secrets.ts";

/** Both methods take only an algorithm from `algorithms`. */
export interface Key {
  /** What this kind of key can do. The first is the default. */
  algorithms: string[];
  /** Its name in a key set. */
  id?: string;
  sign(algorithm: string, data: Buffer): Buffer;
  verify(algorithm: string, data: Buffer, signature: Buffer): boolean;
}

const digestOf = (algorithm: string) => `sha${algorithm.slice(2)}`;

function secretKey(secret: Buffer): Key {
  if (secret.length === 0) throw new InvalidInput("the key is empty");
  if (/^[ -~]+\.(pem|pub|crt|cer|der|jwks?)$/i.test(secret.toString("latin1"))) {
    throw new InvalidInput("the key is a file's name; pass what the file holds");
  }
  const mac = (algorithm: string, data: Buffer) => createHmac(digestOf(algorithm), secret).update(data).digest();
  return {
    algorithms: HMAC_ALGORITHMS,
    sign: mac,
    verify: (algorithm, data, signature) => equalSecrets(mac(algorithm, data), signature),
  };
}

function asymmetricKey({ key, algorithms, id }: AsymmetricKey): Key {
  const hashFor = (algorithm: string) => (algorithm.startsWith("Ed") ? null : digestOf(algorithm));
  const keyFor = (algorithm: string) =>
    algorithm.startsWith("PS")
      ? { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST }
      : { key, dsaEncoding: "ieee-p1363" as const };
  return {
    algorithms,
    id,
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

/** Gives a function that reads a secret, a key or a key set. It keeps the latest, since they are slow to parse. */
export function keyReader(): (bytes: Buffer) => Key[] {
  const parsed = new Map<string, Key[]>();
  return (bytes) => {
    const text = bytes.toString("latin1");
    const known = parsed.get(text);
    if (known) return known;
    const keys = recognizeKeys(bytes)?.map(asymmetricKey) ?? [secretKey(Buffer.from(bytes))];
    if (keys.length === 0) throw new InvalidInput("the key set has no RSA, EC or Ed25519 key for signatures");
    if (parsed.size === MAX_CACHED_KEYS) parsed.clear();
    parsed.set(text, keys);
    return keys;
  };
}
