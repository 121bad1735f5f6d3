import type { KeyObject } from "node:crypto";
import { InvalidInput } from "../errors.ts";

/** A public key, or a private one. */
export interface AsymmetricKey {
  key: KeyObject;
  /** The JWT algorithms that it can do. The first is its default. */
  algorithms: string[];
  /** Its name in a key set. */
  id?: string;
}

/** Something that people mistake for a key. The message says what to pass, and never repeats the text. */
export class NotAKey extends InvalidInput {}

export const HMAC_ALGORITHMS = ["HS256", "HS384", "HS512"];

const MIN_RSA_BITS = 2048;
const CURVES: Record<string, string> = { prime256v1: "ES256", secp384r1: "ES384", secp521r1: "ES512" };

export function withAlgorithms(key: KeyObject): AsymmetricKey {
  const { asymmetricKeyType: type, asymmetricKeyDetails: details } = key;
  if (type === "ed25519") return { key, algorithms: ["EdDSA", "Ed25519"] };
  const ecdsa = type === "ec" && CURVES[details?.namedCurve ?? ""];
  if (ecdsa) return { key, algorithms: [ecdsa] };
  if (type !== "rsa") throw new InvalidInput("a key must be RSA, Ed25519, or EC on P-256, P-384 or P-521");
  if ((details?.modulusLength ?? 0) < MIN_RSA_BITS) {
    throw new InvalidInput(`an RSA key needs ${MIN_RSA_BITS} bits or more`);
  }
  return { key, algorithms: ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512"] };
}

/** Tells whether a token whose header has this `kid` may be signed with a key. Either may lack a name. */
export function answersTo({ id }: { id?: string }, kid: unknown): boolean {
  return id === undefined || kid === undefined || id === kid;
}

/** Gives undefined if `read` throws. */
export function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
