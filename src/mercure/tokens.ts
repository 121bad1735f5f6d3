import { andThen, type MaybePromise } from "../base/async.ts";
import { UsageError } from "../base/errors.ts";
import { rareWarning } from "../base/log.ts";
import type { TokenConfig } from "../http/auth/access.ts";
import { bearerToken } from "../http/auth/credentials.ts";
import { mercureClaims } from "../http/auth/grants.ts";
import { type Bearer, invalidToken } from "../http/auth/pass.ts";
import { RecentTokens } from "../http/auth/recent-tokens.ts";
import { TokenVerifier, type Verified } from "../http/auth/tokens.ts";
import { type Exchange, HttpError } from "../http/exchange.ts";
import type { Revocations } from "../hub/revocations.ts";
import { type Action, grantsInClaim, grantsInDetails } from "./grants.ts";
import type { Selector } from "./selectors/selector.ts";
import type { TopicUrls } from "./topic-urls.ts";

export interface MercureTokenConfig extends TokenConfig {
  mercurePublisherKey?: string;
  mercureSubscriberKey?: string;
  mercureAnonymous: boolean;
  mercureUrl?: string;
  mercureCookie?: string;
}

export interface Holder extends Bearer {
  grants: readonly Selector[];
  dialect: "0.x" | "1.0";
}

const COOKIE = "__Secure-mercure_access_token";
const OLD_COOKIE = "mercureAuthorization";

function missingToken(reason: string): HttpError {
  return new HttpError(401, reason, { "www-authenticate": "Bearer" });
}

function cookieIn(exchange: Exchange, name: string): string | undefined {
  const pairs = (exchange.headerText("cookie") ?? "").split(/[;,]\s*/);
  return pairs
    .find((pair) => pair.startsWith(`${name}=`))
    ?.slice(name.length + 1)
    .replaceAll('"', "");
}

/** 1.0 has no token in a URL, nor in the cookie of 0.x. */
function onlyOld(holder: Holder): Holder {
  if (holder.dialect === "0.x") return holder;
  throw invalidToken(`a 1.0 token goes in the Authorization header or the cookie ${COOKIE}`);
}

/** Finds and checks the tokens of Mercure's publishers and subscribers. */
export class Tokens {
  private readonly publishers: RecentTokens<Holder>;
  private readonly subscribers?: TokenVerifier;
  private readonly warn = rareWarning();

  constructor(
    private readonly config: MercureTokenConfig,
    private readonly urls: TopicUrls,
    revocations: Revocations,
  ) {
    const { jwtKey, jwksUrl, jwtLeeway: leewayMs = 0 } = config;
    let shared: TokenVerifier | undefined;
    const verifierFor = (role: "publisher" | "subscriber", given: string | undefined): TokenVerifier | undefined => {
      const [flag, variable] = [`--mercure-${role}-key`, `MERCURE_${role.toUpperCase()}_JWT_KEY`];
      const key = given ?? (process.env[variable] || undefined);
      if (key) return new TokenVerifier({ key, keyFlag: flag, leewayMs }, revocations);
      if (jwtKey || jwksUrl) {
        shared ??= new TokenVerifier({ key: jwtKey, keyFlag: "--jwt-key", jwksUrl, leewayMs }, revocations);
        return shared;
      }
      if (role === "subscriber" && config.mercureAnonymous) return undefined;
      throw new UsageError(`--mercure needs a key: ${flag}, ${variable}, --jwt-key or --jwks-url`);
    };
    const publishers = verifierFor("publisher", config.mercurePublisherKey) as TokenVerifier;
    this.publishers = new RecentTokens(publishers, (verified) => this.holderOf(verified, "publish"));
    this.subscribers = verifierFor("subscriber", config.mercureSubscriberKey);
  }

  /** No cookie counts: any site could make a browser send it. */
  admitPublisher(exchange: Exchange, inQuery: string | undefined): MaybePromise<Holder> {
    const token = bearerToken(exchange);
    if (token) return this.publishers.verify(token);
    if (inQuery) return andThen(this.publishers.verify(inQuery), onlyOld);
    throw missingToken('publishing needs the header "Authorization: Bearer" with a token');
  }

  admitSubscriber(exchange: Exchange, inQuery: string | undefined): Promise<Holder> | undefined {
    const { mercureCookie, mercureAnonymous } = this.config;
    const token = bearerToken(exchange) || (!inQuery && cookieIn(exchange, mercureCookie ?? COOKIE));
    if (token) return this.verifySubscriber(token);
    const old = inQuery || (!mercureCookie && cookieIn(exchange, OLD_COOKIE));
    if (old) return this.verifySubscriber(old).then(onlyOld);
    if (mercureAnonymous) return undefined;
    throw missingToken("subscribing needs a token, since the hub runs without --mercure-anonymous");
  }

  private async verifySubscriber(token: string): Promise<Holder> {
    if (!this.subscribers) throw invalidToken("the hub has no key for subscribers");
    return this.holderOf(await this.subscribers.verify(token), "subscribe");
  }

  private holderOf(verified: Verified, action: Action): Holder {
    const { details, claim } = mercureClaims(verified.payload);
    if (details.length === 0) return { ...verified.bearer, dialect: "0.x", grants: grantsInClaim(claim, action) };
    this.requireAccessToken(verified);
    return { ...verified.bearer, dialect: "1.0", grants: grantsInDetails(details, action, this.urls) };
  }

  private requireAccessToken({ payload, type }: Verified): void {
    const { mercureUrl, jwtAudience, jwtIssuer } = this.config;
    const unset = [
      !mercureUrl && !jwtAudience && "--mercure-url (or --jwt-audience)",
      !jwtIssuer && "--jwt-issuer",
    ].filter(Boolean);
    if (unset.length > 0) {
      this.warn(`A Mercure 1.0 token was refused. Checking one needs ${unset.join(" and ")}.`);
      throw invalidToken("the hub is not set up for 1.0 tokens; its log has the cause");
    }
    if (typeof type !== "string" || !/^(application\/)?at\+jwt$/i.test(type))
      throw invalidToken("the token's typ is not at+jwt");
    if (payload.exp === undefined) throw invalidToken("the token has no exp");
    const isForUs = [payload.aud ?? []].flat().some((each) => each === mercureUrl || each === jwtAudience);
    if (!isForUs) throw invalidToken("the token is for another audience");
    if (payload.iss !== jwtIssuer) throw invalidToken("the token is from another issuer");
  }
}
