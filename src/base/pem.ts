import { createPrivateKey, createPublicKey, type KeyObject } from "node:crypto";
import { InvalidInput } from "./errors.ts";

const MIN_RSA_BITS = 2048;
const CURVES: Record<string, string> = { prime256v1: "ES256", secp384r1: "ES384", secp521r1: "ES512" };

export const HMAC_ALGORITHMS = ["HS256", "HS384", "HS512"];

/** The JWT algorithms that a key can do. The first is its default. */
export function algorithmsOf({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject): string[] {
  if (type === "ed25519") return ["EdDSA", "Ed25519"];
  const ecdsa = type === "ec" && CURVES[details?.namedCurve ?? ""];
  if (ecdsa) return [ecdsa];
  if (type !== "rsa") throw new InvalidInput("a PEM key must be RSA, Ed25519, or EC on P-256, P-384 or P-521");
  if ((details?.modulusLength ?? 0) < MIN_RSA_BITS) {
    throw new InvalidInput(`an RSA key needs ${MIN_RSA_BITS} bits or more`);
  }
  return ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512"];
}

export function parsePem(pem: string): KeyObject {
  try {
    return pem.includes("PRIVATE KEY-----") ? createPrivateKey(pem) : createPublicKey(pem);
  } catch {
    throw new InvalidInput("the PEM is not a valid public key, certificate or unencrypted private key");
  }
}
