import type { Identity } from "../../hub/identity.ts";
import type { TokenTimes } from "../../hub/streams.ts";
import { HttpError } from "../exchange.ts";

/** Whoever has shown a valid token. */
export interface Bearer extends TokenTimes {
  /** The token's payload, as JSON text: parsing it here would round large integers. */
  claims: string;
  identity?: Identity;
}

/** What the token allows on channels. */
export interface Pass extends Bearer {
  subscribe: readonly string[];
  publish: readonly string[];
  end: readonly string[];
}

export function missingToken(reason: string): HttpError {
  return new HttpError(401, reason, { "www-authenticate": 'Bearer realm="tinysse"' });
}

/** `reason` goes into a header, so it never holds a client's text. */
export function invalidToken(reason: string): HttpError {
  const challenge = `Bearer realm="tinysse", error="invalid_token", error_description="${reason}"`;
  return new HttpError(401, reason, { "www-authenticate": challenge });
}

export function revokedToken(): HttpError {
  return invalidToken("the token has been revoked");
}

export function missingGrant(action: "subscribe" | "publish" | "end", pattern: string): HttpError {
  const what = pattern ? JSON.stringify(pattern) : "the default channel";
  return lacksGrant(`${action === "end" ? action : `${action} to`} ${what}`);
}

export function lacksGrant(deed: string): HttpError {
  const headers = { "www-authenticate": 'Bearer realm="tinysse", error="insufficient_scope"' };
  return new HttpError(403, `the token has no grant to ${deed}`, headers);
}
