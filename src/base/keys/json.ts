import { createPrivateKey, createPublicKey, type JsonWebKeyInput } from "node:crypto";
import { InvalidInput } from "../errors.ts";
import { parseDer } from "./der.ts";
import { type AsymmetricKey, attempt, NotAKey, withAlgorithms } from "./key.ts";
import { PEM_MARK, parsePem } from "./pem.ts";

type Fields = Record<string, unknown>;

/** Also matches JSON that was cut short, or whose quotes a shell has eaten. */
export const JSON_KEY_MARK = /(^|[\s"'{,])(kty|x5c|jwks_uri|public_key)\\?["']?\s*:|\{\s*["']?keys["']?\s*:/;

const isObject = (value: unknown): value is Fields => typeof value === "object" && value !== null;
const isPem = (value: unknown): value is string => typeof value === "string" && PEM_MARK.test(value);

function parseBase64(text: unknown) {
  return typeof text === "string" ? parseDer(Buffer.from(text, "base64")) : undefined;
}

function parseJwk(jwk: Fields): AsymmetricKey {
  if (jwk.kty === "oct") throw new NotAKey('a JWK of type "oct" holds a secret; pass the secret itself');
  const operations = Array.isArray(jwk.key_ops) ? jwk.key_ops : ["verify"];
  if ((jwk.use ?? "sig") !== "sig" || !operations.some((each) => each === "verify" || each === "sign")) {
    throw new InvalidInput('the JWK is not for signatures; pass the one whose "use" is "sig"');
  }
  const input = { format: "jwk", key: jwk } as JsonWebKeyInput;
  const key =
    attempt(() => (jwk.d ? createPrivateKey(input) : createPublicKey(input))) ?? parseBase64([jwk.x5c].flat()[0]);
  if (!key) throw new InvalidInput("the JWK is not a valid RSA, EC or Ed25519 key");
  const possible = withAlgorithms(key).algorithms;
  // Ed25519's two names mean the same.
  const algorithms = possible.filter((name) => !jwk.alg || name === jwk.alg || jwk.kty === "OKP");
  if (algorithms.length === 0) throw new InvalidInput(`the JWK's "alg" must be one of ${possible.join(", ")}`);
  return { key, algorithms };
}

/** Leaves out the members that cannot check a signature, such as secrets and keys for encryption. */
function usableMembers(members: [id: unknown, read: () => AsymmetricKey][]): AsymmetricKey[] {
  return members.flatMap(([id, read]) => {
    const key = attempt(read);
    return key ? { ...key, id: typeof id === "string" ? id : undefined } : [];
  });
}

/** Reads a JWK, a key set, a list of JWKs, Firebase's certificates by key id, or Keycloak's description of a realm. */
export function parseJsonKeys(json: unknown): AsymmetricKey[] {
  if (!isObject(json)) throw new InvalidInput("it looks like a JWK or a key set, but is not valid JSON");
  if (json.kty) return [parseJwk(json)];
  const members = Array.isArray(json) ? json : json.keys;
  if (Array.isArray(members)) {
    return usableMembers(members.filter(isObject).map((jwk) => [jwk.kid, () => parseJwk(jwk)]));
  }
  const fields = Object.entries(json);
  if (fields.length > 0 && fields.every(([, value]) => isPem(value))) {
    return usableMembers(fields.map(([id, pem]) => [id, () => withAlgorithms(parsePem(String(pem)))]));
  }
  const realmKey = isPem(json.public_key) ? parsePem(json.public_key) : parseBase64(json.public_key);
  if (realmKey) return [withAlgorithms(realmKey)];
  if (json.jwks_uri) throw new NotAKey('it is an OpenID configuration; pass the URL in its "jwks_uri" as --jwks-url');
  throw new InvalidInput("the JSON is neither a JWK, a key set nor certificates by key id");
}
