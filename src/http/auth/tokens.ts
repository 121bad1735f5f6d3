import { createPublicKey, KeyObject } from "node:crypto";
import { decodeProtectedHeader, errors, type JWTPayload, type JWTVerifyOptions, jwtVerify } from "jose";
import { answersTo } from "../../base/keys/key.ts";
import { log } from "../../base/log.ts";
import type { Revocations } from "../../hub/revocations.ts";
import { HttpError } from "../exchange.ts";
import { type GrantRule, grantsOf } from "./grants.ts";
import { KeySet } from "./jwks.ts";
import { type JwtKey, readJwtKeys } from "./jwt-key.ts";
import { invalidToken, type Pass, revokedToken } from "./pass.ts";
import { identityOf } from "./token-identity.ts";

export interface TokenConfig {
  jwtKey?: string;
  jwksUrl?: URL;
  jwtIssuer?: string;
  jwtAudience?: string;
  /** In milliseconds. */
  jwtLeeway?: number;
  jwtGrant?: GrantRule[];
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

/** Tries each key that fits the token's header. */
async function verifyWithAny(
  { token, alg, kid }: Signed,
  keys: JwtKey[],
  options: JWTVerifyOptions,
): Promise<JWTPayload> {
  let fault: Error | undefined;
  for (const { key } of keys.filter((each) => each.algorithms.includes(alg) && answersTo(each, kid))) {
    try {
      return (await jwtVerify(token, key, options)).payload;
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
    private readonly config: TokenConfig,
    private readonly revocations: Revocations,
  ) {
    const { jwtKey = "", jwksUrl, jwtIssuer: issuer, jwtAudience: audience, jwtLeeway = 0 } = config;
    // jose counts whole seconds and has one tolerance for every time, so `verify` has the last word.
    const options = { issuer, audience, clockTolerance: jwtLeeway / 1000 + 1 };
    if (jwksUrl) {
      const keySet = new KeySet(jwksUrl);
      this.allows = (algorithm) => PROVIDER_ALGORITHM.test(algorithm);
      this.checkSignature = (token) => keySet.use((keys) => verifyWithAny(token, keys, options));
    } else {
      const keys = readJwtKeys(jwtKey, log.warn).map(withoutPrivatePart);
      this.allows = (algorithm) => keys.some(({ algorithms }) => algorithms.includes(algorithm));
      this.checkSignature = (token) => verifyWithAny(token, keys, options);
    }
  }

  async verify(token: string): Promise<Pass> {
    const { jwtLeeway = 0, jwtGrant = [] } = this.config;
    const payload = await this.check(token).catch((error) => {
      throw error instanceof HttpError ? error : invalidToken(describeFault(error));
    });
    const expires = (payload.exp ?? Number.POSITIVE_INFINITY) * 1000;
    if (Date.now() >= expires) throw invalidToken(EXPIRED);
    if (Math.max(payload.nbf ?? 0, payload.iat ?? 0) * 1000 > Date.now() + jwtLeeway) throw invalidToken(NOT_YET_VALID);
    const [identity, issuedAt] = [identityOf(payload), (payload.iat ?? 0) * 1000];
    if (this.revocations.refuses(identity?.user, issuedAt)) throw revokedToken();
    const claims = Buffer.from(token.split(".")[1] ?? "", "base64url").toString();
    return { claims, identity, issuedAt, expires, ...grantsOf(payload, jwtGrant) };
  }

  private async check(token: string): Promise<JWTPayload> {
    const { alg = "", kid } = decodeProtectedHeader(token);
    if (!this.allows(alg)) throw new errors.JOSEAlgNotAllowed();
    return this.checkSignature({ token, alg, kid });
  }
}
