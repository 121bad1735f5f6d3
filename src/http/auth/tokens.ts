import { createPublicKey, KeyObject } from "node:crypto";
import { errors, type JWTPayload, type JWTVerifyGetKey, type JWTVerifyOptions, jwtVerify } from "jose";
import { findPatternFault } from "../../sse/channel.ts";
import { HttpError } from "../exchange.ts";
import { JWKS_ALGORITHMS, KeySet } from "./jwks.ts";
import { readJwtKey } from "./jwt-key.ts";
import { invalidToken, type Pass } from "./pass.ts";

export interface TokenConfig {
  jwtKey?: string;
  jwksUrl?: URL;
  jwtIssuer?: string;
  jwtAudience?: string;
}

const CLAIM_FAULTS: Record<string, string> = {
  nbf: "the token is not valid yet",
  iss: "the token is from another issuer",
  aud: "the token is for another audience",
};

function describeFault(error: unknown): string {
  if (error instanceof errors.JWTExpired) return "the token has expired";
  if (error instanceof errors.JWTClaimValidationFailed) {
    return CLAIM_FAULTS[error.claim] ?? "a time in the token is not a number";
  }
  if (error instanceof errors.JOSEAlgNotAllowed) return "the token's algorithm does not fit the server's key";
  if (error instanceof errors.JWSSignatureVerificationFailed) return "the token's signature is wrong";
  if (error instanceof errors.JWKSNoMatchingKey) return "the token's key is not one of the identity provider's";
  return "the token is not a valid JWT";
}

/** Whatever is not a well-formed pattern grants nothing. */
function grantsOf(payload: JWTPayload, action: "subscribe" | "publish"): string[] {
  const granted = (payload.tinysse as Record<string, unknown> | null | undefined)?.[action];
  return [granted].flat().filter((each): each is string => typeof each === "string" && !findPatternFault(each));
}

async function verifyWithAny(token: string, keys: JWTVerifyGetKey, options: JWTVerifyOptions): Promise<JWTPayload> {
  try {
    return (await jwtVerify(token, keys, options)).payload;
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    // The token names no key, and several would fit.
    for await (const key of error) {
      try {
        return (await jwtVerify(token, key, options)).payload;
      } catch (failure) {
        if (!(failure instanceof errors.JWSSignatureVerificationFailed)) throw failure;
      }
    }
    throw new errors.JWSSignatureVerificationFailed();
  }
}

/** Checks JWTs against the configured key, or an identity provider's. */
export class TokenVerifier {
  private readonly check: (token: string) => Promise<JWTPayload>;

  constructor({ jwtKey = "", jwksUrl, jwtIssuer: issuer, jwtAudience: audience }: TokenConfig) {
    if (jwksUrl) {
      const keySet = new KeySet(jwksUrl);
      this.check = (token) =>
        keySet.use((keys) => verifyWithAny(token, keys, { algorithms: JWKS_ALGORITHMS, issuer, audience }));
    } else {
      const { key, algorithms } = readJwtKey(jwtKey);
      const checking = key instanceof KeyObject && key.type === "private" ? createPublicKey(key) : key;
      this.check = async (token) => (await jwtVerify(token, checking, { algorithms, issuer, audience })).payload;
    }
  }

  async verify(token: string): Promise<Pass> {
    const payload = await this.check(token).catch((error) => {
      throw error instanceof HttpError ? error : invalidToken(describeFault(error));
    });
    return {
      claims: Buffer.from(token.split(".")[1] ?? "", "base64url").toString(),
      subscribe: grantsOf(payload, "subscribe"),
      publish: grantsOf(payload, "publish"),
      expires: (payload.exp ?? Number.POSITIVE_INFINITY) * 1000,
    };
  }
}
