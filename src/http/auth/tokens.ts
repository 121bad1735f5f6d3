import { createPublicKey, KeyObject } from "node:crypto";
import { decodeProtectedHeader, errors, type JWTPayload, type JWTVerifyOptions, jwtVerify } from "jose";
import { answersTo } from "../../base/keys/key.ts";
import { log } from "../../base/log.ts";
import type { Revocations } from "../../hub/revocations.ts";
import { HttpError } from "../exchange.ts";
import { KeySet } from "./jwks.ts";
import { type JwtKey, readJwtKeys } from "./jwt-key.ts";
import { type Bearer, invalidToken, revokedToken } from "./pass.ts";
import { identityOf } from "./token-identity.ts";

export interface JwtRules {
  /** The value of `keyFlag`, unless there is a `jwksUrl`. */
  key?: string;
  keyFlag: string;
  jwksUrl?: URL;
  issuer?: string;
  audience?: string;
  leewayMs: number;
}

/** A token whose signature and times are good. */
export interface Verified {
  bearer: Bearer;
  payload: JWTPayload;
  /** The `typ` of its header. */
  type: unknown;
}

/** No HMAC: a published key is no secret. */
const PROVIDER_ALGORITHM = /^([RPE]S(256|384|512)|EdDSA|Ed25519)$/;
const EXPIRED = "the token has expired";
const NOT_YET_VALID = "the token is not valid yet";

const CLAIM_FAULTS: Record<string, string> = {
  nbf: NOT_YET_VALID,
  iss: "the token is from another issuer",
  aud: "the token is for another audience",
};

function describeFault(error: unknown): string {
  if (error instanceof errors.JWTExpired) return EXPIRED;
  if (error instanceof errors.JWTClaimValidationFailed) {
    return CLAIM_FAULTS[error.claim] ?? "a time in the token is not a number";
  }
  if (error instanceof errors.JOSEAlgNotAllowed) return "the token's algorithm does not fit the server's key";
  if (error instanceof errors.JWSSignatureVerificationFailed) return "the token's signature is wrong";
  if (error instanceof errors.JWKSNoMatchingKey) return "the token's key is not one of the identity provider's";
  return "the token is not a valid JWT";
}

/** A token, and what its header says of the key. */
interface Signed {
  token: string;
  alg: string;
  kid?: string;
}

const importedSecrets = new WeakMap<Uint8Array, Record<string, Promise<CryptoKey>>>();

/** jose would import a secret anew for each token. */
function imported(secret: Uint8Array, alg: string): Promise<CryptoKey> {
  const known = importedSecrets.get(secret) ?? {};
  importedSecrets.set(secret, known);
  known[alg] ??= crypto.subtle.importKey(
    "raw",
    new Uint8Array(secret),
    { name: "HMAC", hash: `SHA-${alg.slice(2)}` },
    false,
    ["verify"],
  );
  return known[alg];
}

/** Tries each key that fits the token's header. */
async function verifyWithAny(
  { token, alg, kid }: Signed,
  keys: JwtKey[],
  options: JWTVerifyOptions,
): Promise<JWTPayload> {
  let fault: Error | undefined;
  for (const { key } of keys.filter((each) => each.algorithms.includes(alg) && answersTo(each, kid))) {
    try {
      return (await jwtVerify(token, key instanceof Uint8Array ? await imported(key, alg) : key, options)).payload;
    } catch (error) {
      if (!(error instanceof errors.JWSSignatureVerificationFailed)) throw error;
      fault = error;
    }
  }
  throw fault ?? new errors.JWKSNoMatchingKey();
}

function withoutPrivatePart(entry: JwtKey): JwtKey {
  const { key } = entry;
  return key instanceof KeyObject && key.type === "private" ? { ...entry, key: createPublicKey(key) } : entry;
}

/** Checks JWTs against the configured keys, or an identity provider's. */
export class TokenVerifier {
  private readonly allows: (algorithm: string) => boolean;
  private readonly checkSignature: (token: Signed) => Promise<JWTPayload>;

  constructor(
    private readonly rules: JwtRules,
    private readonly revocations: Revocations,
  ) {
    const { key = "", keyFlag, jwksUrl, issuer, audience, leewayMs } = rules;
    // jose counts whole seconds and has one tolerance for every time, so `verify` has the last word.
    const options = { issuer, audience, clockTolerance: leewayMs / 1000 + 1 };
    if (jwksUrl) {
      const keySet = new KeySet(jwksUrl);
      this.allows = (algorithm) => PROVIDER_ALGORITHM.test(algorithm);
      this.checkSignature = (token) => keySet.use((keys) => verifyWithAny(token, keys, options));
    } else {
      const keys = readJwtKeys(key, log.warn, keyFlag).map(withoutPrivatePart);
      this.allows = (algorithm) => keys.some(({ algorithms }) => algorithms.includes(algorithm));
      this.checkSignature = (token) => verifyWithAny(token, keys, options);
    }
  }

  get hasFixedKeys(): boolean {
    return !this.rules.jwksUrl;
  }

  async verify(token: string): Promise<Verified> {
    const { payload, type } = await this.check(token).catch((error) => {
      throw error instanceof HttpError ? error : invalidToken(describeFault(error));
    });
    const bearer = {
      claims: Buffer.from(token.split(".")[1] ?? "", "base64url").toString(),
      identity: identityOf(payload),
      issuedAt: (payload.iat ?? 0) * 1000,
      expires: (payload.exp ?? Number.POSITIVE_INFINITY) * 1000,
    };
    this.requireCurrent(bearer);
    const validFrom = Math.max((payload.nbf ?? 0) * 1000, bearer.issuedAt);
    if (validFrom > Date.now() + this.rules.leewayMs) throw invalidToken(NOT_YET_VALID);
    return { bearer, payload, type };
  }

  /** Checks what may have changed since a token was verified. */
  requireCurrent({ expires, identity, issuedAt }: Bearer): void {
    if (Date.now() >= expires) throw invalidToken(EXPIRED);
    if (this.revocations.refuses(identity?.user, issuedAt)) throw revokedToken();
  }

  private async check(token: string): Promise<Omit<Verified, "bearer">> {
    const { alg = "", kid, typ } = decodeProtectedHeader(token);
    if (!this.allows(alg)) throw new errors.JOSEAlgNotAllowed();
    return { payload: await this.checkSignature({ token, alg, kid }), type: typ };
  }
}
