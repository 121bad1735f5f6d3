import { createHmac, type KeyObject, sign } from "node:crypto";

export const SECRET = "a secret of thirty-two bytes, or more";

export const bearer = (token: string) => ({ authorization: `Bearer ${token}` });

const encode = (value: object | string) =>
  Buffer.from(typeof value === "string" ? value : JSON.stringify(value)).toString("base64url");

/** Made by hand, so that the server's library does not vouch for itself. A string is a payload's exact text. */
export function makeToken(claims: object | string, key: string | KeyObject = SECRET, header: object = {}): string {
  const alg =
    typeof key === "string" ? "HS256" : { rsa: "RS256", ec: "ES256", ed25519: "EdDSA" }[key.asymmetricKeyType];
  const text = `${encode({ alg, ...header })}.${encode(claims)}`;
  const signature =
    typeof key === "string"
      ? createHmac("sha256", key).update(text).digest()
      : sign(alg === "EdDSA" ? null : "sha256", Buffer.from(text), { key, dsaEncoding: "ieee-p1363" });
  return `${text}.${signature.toString("base64url")}`;
}
