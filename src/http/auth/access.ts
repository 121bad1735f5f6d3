import type { MaybePromise } from "../../base/async.ts";
import { equalSecrets } from "../../base/secrets.ts";
import type { Revocations } from "../../hub/revocations.ts";
import { anyCovers, DEFAULT_CHANNEL } from "../../sse/channel.ts";
import type { Exchange } from "../exchange.ts";
import { bearerToken, subscriberToken } from "./credentials.ts";
import { invalidToken, missingGrant, missingToken, type Pass } from "./pass.ts";
import type { TokenConfig, TokenVerifier } from "./tokens.ts";

export interface AccessConfig extends TokenConfig {
  publishKey?: string;
  publicChannels?: string[];
}

/** Decides who may publish and subscribe, before any hook. It throws a refusal, and gives the pass of a token. */
export class Access {
  private constructor(
    private readonly config: AccessConfig,
    private readonly tokens?: TokenVerifier,
  ) {}

  /** Gives undefined if the flags ask for no check. */
  static async from(config: AccessConfig, revocations: Revocations): Promise<Access | undefined> {
    if (config.jwtKey || config.jwksUrl)
      return new Access(config, new (await import("./tokens.ts")).TokenVerifier(config, revocations));
    return config.publishKey ? new Access(config) : undefined;
  }

  admitPublisher(exchange: Exchange): MaybePromise<Pass | undefined> {
    const { publishKey } = this.config;
    const token = bearerToken(exchange);
    if (!token) throw missingToken('publishing needs the header "Authorization: Bearer" with a key or token');
    if (publishKey && equalSecrets(token, publishKey)) return undefined;
    if (!this.tokens) throw invalidToken("the publish key is wrong");
    return this.tokens.verify(token);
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
    return this.tokens.verify(token).then((pass) => {
      const denied = guarded.find((pattern) => !anyCovers(pass.subscribe, pattern));
      if (denied !== undefined) throw missingGrant("subscribe", denied);
      return pass;
    });
  }
}

export function requirePublishGrant(pass: Pass, channel = DEFAULT_CHANNEL): void {
  if (!anyCovers(pass.publish, channel)) throw missingGrant("publish", channel);
}
