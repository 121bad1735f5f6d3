import type { MaybePromise } from "../../base/async.ts";
import { equalSecrets } from "../../base/secrets.ts";
import type { Revocations } from "../../hub/revocations.ts";
import { anyCovers, DEFAULT_CHANNEL } from "../../sse/channel.ts";
import type { Exchange } from "../exchange.ts";
import { bearerToken, subscriberToken } from "./credentials.ts";
import { type GrantRule, grantsOf, mercureClaims } from "./grants.ts";
import { invalidToken, missingGrant, missingToken, type Pass } from "./pass.ts";
import { RecentTokens } from "./recent-tokens.ts";
import type { TokenVerifier, Verified } from "./tokens.ts";

export interface TokenConfig {
  jwtKey?: string;
  jwksUrl?: URL;
  jwtIssuer?: string;
  jwtAudience?: string;
  /** In milliseconds. */
  jwtLeeway?: number;
}

export interface AccessConfig extends TokenConfig {
  jwtGrant?: GrantRule[];
  publishKey?: string;
  publicChannels?: string[];
  mercure?: boolean;
}

/** Decides who may publish and subscribe, before any hook. It throws a refusal, and gives the pass of a token. */
export class Access {
  private readonly publishers?: RecentTokens<Pass>;

  private constructor(
    private readonly config: AccessConfig,
    private readonly tokens?: TokenVerifier,
  ) {
    this.publishers = tokens && new RecentTokens(tokens, (verified) => this.passOf(verified));
  }

  /** Gives undefined if the flags ask for no check. */
  static async from(config: AccessConfig, revocations: Revocations): Promise<Access | undefined> {
    const { jwtKey: key, jwksUrl, jwtIssuer: issuer, jwtAudience: audience, jwtLeeway: leewayMs = 0 } = config;
    if (!key && !jwksUrl) return config.publishKey ? new Access(config) : undefined;
    const { TokenVerifier } = await import("./tokens.ts");
    return new Access(
      config,
      new TokenVerifier({ key, keyFlag: "--jwt-key", jwksUrl, issuer, audience, leewayMs }, revocations),
    );
  }

  admitPublisher(exchange: Exchange): MaybePromise<Pass | undefined> {
    const { publishKey } = this.config;
    const token = bearerToken(exchange);
    if (!token) throw missingToken('publishing needs the header "Authorization: Bearer" with a key or token');
    if (publishKey && equalSecrets(token, publishKey)) return undefined;
    if (!this.publishers) throw invalidToken("the publish key is wrong");
    return this.publishers.verify(token);
  }

  admitSubscriber(
    exchange: Exchange,
    query: URLSearchParams | undefined,
    patterns: readonly string[],
  ): MaybePromise<Pass | undefined> {
    if (!this.tokens) return undefined;
    const guarded = patterns.filter((pattern) => !anyCovers(this.config.publicChannels ?? [], pattern));
    const token = subscriberToken(exchange, query);
    if (!token && guarded.length === 0) return undefined;
    if (!token)
      throw missingToken("subscribing needs a token: a bearer header, ?access_token= or the cookie tinysse_token");
    return this.tokens.verify(token).then((verified) => {
      const pass = this.passOf(verified);
      const denied = guarded.find((pattern) => !anyCovers(pass.subscribe, pattern));
      if (denied !== undefined) throw missingGrant("subscribe", denied);
      return pass;
    });
  }

  private passOf({ bearer, payload }: Verified): Pass {
    const { mercure, jwtGrant = [] } = this.config;
    const { details, claim } = mercure ? mercureClaims(payload) : { details: [], claim: undefined };
    // A token that was made for Mercure opens a channel only if it names it.
    return { ...bearer, ...grantsOf(payload, details.length > 0 || claim !== undefined ? [] : jwtGrant) };
  }
}

export function requirePublishGrant(pass: Pass, channel = DEFAULT_CHANNEL): void {
  if (!anyCovers(pass.publish, channel)) throw missingGrant("publish", channel);
}
