import { andThen, type MaybePromise } from "../base/async.ts";
import { isLogged, log } from "../base/log.ts";
import type { Hub } from "../hub/hub.ts";
import { type AddressRange, AddressSet } from "./addresses.ts";
import type { Access } from "./auth/access.ts";
import { discardBody } from "./body/read.ts";
import { isEventSource, sendAway } from "./client-kinds.ts";
import { Cors, type CorsConfig } from "./cors.ts";
import { replyToError } from "./error-reply.ts";
import { Exchange, HttpError } from "./exchange.ts";
import { PublishRate, type Rate } from "./limits/publish-rate.ts";
import { type SubscriberLimitConfig, SubscriberLimits } from "./limits/subscriber-limits.ts";
import type { Handler } from "./listen.ts";
import { type PathMatch, PathPattern } from "./path-pattern.ts";
import { type PipeConfig, PipeRoute } from "./pipe/route.ts";
import { PublishRoute } from "./publish.ts";
import { StaticFiles } from "./static-files.ts";
import { SubscribeRoute } from "./subscribe.ts";
import { readWish } from "./wish.ts";

export interface RouterConfig extends CorsConfig, SubscriberLimitConfig, PipeConfig {
  publishRate?: Rate;
  trustedProxies?: AddressRange[];
  pubPath: string;
  subPath: string;
  serveStaticDir?: string;
  serveStaticPath: string;
}

export type Route = (exchange: Exchange) => MaybePromise<Response>;

/** Another protocol on the same port. It shares the limits and the way to a stream. */
export type FrontEnd = (shared: { subscribing: SubscribeRoute; rate?: PublishRate }) => { path: string; answer: Route };

/** Sends each request to its route, and turns whatever a route throws into a reply. */
export class Router {
  private readonly cors: Cors;
  private readonly pubPath: PathPattern;
  private readonly subPath: PathPattern;
  private readonly publishing: PublishRoute;
  private readonly piping: PipeRoute;
  private readonly subscribing: SubscribeRoute;
  private readonly proxies?: AddressSet;
  private readonly files?: StaticFiles;
  private readonly frontEnd?: ReturnType<FrontEnd>;
  private starting?: PromiseWithResolvers<void> = Promise.withResolvers();

  constructor(
    private readonly config: RouterConfig,
    private readonly hub: Hub,
    private readonly access?: Access,
    frontEnd?: FrontEnd,
  ) {
    const { publishRate, trustedProxies } = config;
    const limits = config.maxSubscribers || config.maxSubscribersPerIp ? new SubscriberLimits(config) : undefined;
    const rate = publishRate && new PublishRate(publishRate);
    this.publishing = new PublishRoute(hub, config.maxBodySize, access, rate);
    this.piping = new PipeRoute(hub, config, access, rate);
    this.subscribing = new SubscribeRoute(hub, limits);
    this.frontEnd = frontEnd?.({ subscribing: this.subscribing, rate });
    this.proxies = trustedProxies && new AddressSet(trustedProxies);
    this.cors = new Cors(config);
    this.pubPath = new PathPattern(config.pubPath);
    this.subPath = config.subPath === config.pubPath ? this.pubPath : new PathPattern(config.subPath);
    if (config.serveStaticDir) this.files = new StaticFiles(config.serveStaticDir, config.serveStaticPath);
  }

  /** Requests wait until this is called. */
  open(): void {
    this.starting?.resolve();
    this.starting = undefined;
  }

  /** For a shutdown, so that readers learn of it before their streams end. */
  closePipes(): Promise<void> {
    return this.piping.close();
  }

  readonly handle: Handler = (request, server) => {
    const exchange = new Exchange(request, server, this.cors.headersFor(request), this.proxies);
    if (!isLogged("DEBUG")) return this.answer(exchange, this.route);
    const { ip } = exchange.address;
    return andThen(this.answer(exchange, this.route), (response) => {
      // The query stays out: it may hold a token.
      log.debug(`${ip} ${request.method} ${exchange.path} ${response.status}`);
      return response;
    });
  };

  /** For the admin port, which has its own guard. The script still has its say, but never sees that port's token. */
  readonly handleOperatorPublish: Handler = (request, server) => {
    request.headers.delete("authorization");
    const route = new PublishRoute(this.hub, this.config.maxBodySize);
    return this.answer(new Exchange(request, server, {}), (exchange) => route.answer(exchange));
  };

  private answer(exchange: Exchange, route: Route): MaybePromise<Response> {
    if (this.starting) return andThen(exchange.patiently(this.starting.promise), () => this.answer(exchange, route));
    try {
      const response = route(exchange);
      return response instanceof Promise ? response.catch((error) => this.refuse(exchange, error)) : response;
    } catch (error) {
      return this.refuse(exchange, error);
    }
  }

  private readonly route: Route = (exchange) => {
    const { method } = exchange.request;
    if (method === "OPTIONS") return exchange.respond(200, null, this.cors.preflightHeaders);
    if (this.frontEnd && exchange.path === this.frontEnd.path) return this.frontEnd.answer(exchange);
    const reads = method === "GET" || method === "HEAD";
    let pub = this.pubPath.match(exchange.path);
    let sub = this.subPath === this.pubPath ? pub : this.subPath.match(exchange.path);
    // A configured path is never a channel under the other one, and no file takes its place.
    const isExact = isPathItself(pub) || isPathItself(sub);
    if (isExact && pub?.channels !== undefined) pub = undefined;
    if (isExact && sub?.channels !== undefined) sub = undefined;
    if (pub && method === "POST") return this.publishing.answer(exchange, pub.channels);
    // A PUT with no sign of being meant as a pipe is just a wrong method.
    if (pub && method === "PUT" && (pub.channels !== undefined || this.hub.store || exchange.query)) {
      return this.piping.answer(exchange, pub.channels);
    }

    return andThen(isExact ? undefined : exchange.patiently(this.files?.find(exchange.path)), (file) => {
      if (file && reads) return file.serve(exchange);
      if (sub && reads)
        return this.subscribing.answer(exchange, () => readWish(exchange, sub.channels, this.hub, this.access));
      // Under a publish path of "/", a page that is not there is still a 404.
      const isMissing = !file && !sub && (!pub || (reads && !isExact && this.config.pubPath === "/"));
      if (isMissing) throw new HttpError(404, this.describePaths());
      throw methodNotAllowed(method, Boolean(file ?? sub), Boolean(pub), Boolean(this.hub.store && pub?.channels));
    });
  };

  private describePaths(): string {
    const { pubPath, subPath, serveStaticPath } = this.config;
    const files = this.files ? `; files are under ${serveStaticPath}` : "";
    return `not found; POST to ${pubPath} to publish, and GET ${subPath} to subscribe${files}`;
  }

  private refuse(exchange: Exchange, error: unknown): MaybePromise<Response> {
    const { request } = exchange;
    const response = replyToError(exchange, error);
    this.cors.exposeRefusal(request, response);
    if (!request.signal.aborted) this.hub.stats.refused(response.status);
    const mayPass = response.status >= 500 || response.status === 429;
    if (mayPass && request.method === "GET" && isEventSource(request)) {
      return response.json().then((body) => sendAway(exchange, (body as { error: string }).error));
    }
    // Over HTTP/2, an answer that overtakes the body resets the stream, and curl then drops the answer.
    const mayOvertake = request.url.startsWith("https:") && request.body !== null && !request.bodyUsed;
    return mayOvertake ? discardBody(request).then(() => response) : response;
  }
}

function isPathItself(match: PathMatch | undefined): boolean {
  return match !== undefined && match.channels === undefined;
}

export function methodNotAllowed(method: string, reads: boolean, posts: boolean, puts: boolean): HttpError {
  const allow = `${reads ? "GET, HEAD, " : ""}${posts ? "POST, " : ""}${puts ? "PUT, " : ""}OPTIONS`;
  return new HttpError(405, `${method} is not allowed here; use one of ${allow}`, { allow });
}
