import type { MaybePromise } from "../base/async.ts";
import { fromLatin1 } from "../base/text.ts";
import type { RequestInfo } from "../hub/hooks.ts";
import { type AddressSet, forwardedIp, plainIp } from "./addresses.ts";
import { type HttpServer, IDLE_TIMEOUT_SECONDS } from "./listen.ts";

export type HeaderRecord = Record<string, string>;

/** An answer other than success. Routes throw it, and the router turns it into a JSON reply. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers?: HeaderRecord,
    /** What a program can read in the reply, beside `error`. */
    readonly details?: object,
  ) {
    super(message);
  }
}

export function shuttingDown(): HttpError {
  return new HttpError(503, "the server is shutting down", { "retry-after": "1" });
}

/** One request, and the means to answer it. */
export class Exchange {
  readonly uri: string;
  readonly path: string;
  readonly query: string;
  /** Whether the client has had a chance to leave. */
  hasWaited = false;
  private client?: RequestInfo["addr"];

  /** `commonHeaders` go on every response. */
  constructor(
    readonly request: Request,
    readonly server: HttpServer,
    private readonly commonHeaders: HeaderRecord,
    private readonly proxies?: AddressSet,
  ) {
    const { url } = request;
    // Without a Host header the URL is only a path.
    this.uri = url.startsWith("/") ? url : url.slice(url.indexOf("/", "https://".length));
    const mark = this.uri.indexOf("?");
    this.path = mark < 0 ? this.uri : this.uri.slice(0, mark);
    this.query = mark < 0 ? "" : this.uri.slice(mark + 1);
  }

  /** A header's value as UTF-8 text. */
  headerText(name: string): string | undefined {
    const value = this.request.headers.get(name);
    return value === null ? undefined : fromLatin1(value).toString();
  }

  /** Ask before the first wait: a client that has left has no address. */
  get address(): RequestInfo["addr"] {
    if (this.client) return this.client;
    const { address = "", port = 0 } = this.server.requestIP(this.request) ?? {};
    const peer = plainIp(address);
    const ip = this.proxies ? forwardedIp(peer, this.request.headers.get("x-forwarded-for"), this.proxies) : peer;
    this.client = { ip, port };
    return this.client;
  }

  describe(): RequestInfo {
    const { request, uri, path, query, address } = this;
    const headers: Record<string, string | string[]> = request.headers.toJSON();
    // The one header that Bun does not join when it is repeated.
    if (Array.isArray(headers["set-cookie"])) headers["set-cookie"] = headers["set-cookie"].join(", ");
    return { method: request.method, uri, path, query, headers: headers as RequestInfo["headers"], addr: address };
  }

  /** Suspends the idle timeout while the delay is the server's own. */
  patiently<T>(work: MaybePromise<T>): MaybePromise<T> {
    if (!(work instanceof Promise)) return work;
    this.hasWaited = true;
    this.server.timeout(this.request, 0);
    return work.finally(() => this.server.timeout(this.request, IDLE_TIMEOUT_SECONDS));
  }

  respond(status: number, body: Bun.BodyInit | null, headers?: HeaderRecord): Response {
    return new Response(body, { status, headers: { ...this.commonHeaders, ...KEEP_ALIVE, ...headers } });
  }

  stream(body: Bun.BodyInit | null, headers: HeaderRecord): Response {
    return new Response(body, { headers: { ...this.commonHeaders, ...headers } });
  }

  text(status: number, text: string): Response {
    return this.respond(status, text, { "content-type": "text/plain; charset=utf-8" });
  }

  json(status: number, value: unknown, extra?: HeaderRecord): Response {
    return this.jsonText(status, JSON.stringify(value), extra);
  }

  jsonText(status: number, text: string, extra?: HeaderRecord): Response {
    const headers = extra ? { ...this.commonHeaders, ...JSON_HEADERS, ...extra } : jsonHeaders(this.commonHeaders);
    return new Response(text, { status, headers });
  }
}

/** A pool that knows this stops using a connection before the server closes it. Bun leaves it out over HTTP/2. */
const KEEP_ALIVE = { "keep-alive": `timeout=${IDLE_TIMEOUT_SECONDS / 2}` };
const JSON_HEADERS = { ...KEEP_ALIVE, "content-type": "application/json" };
let latest = { common: {}, headers: new Headers(JSON_HEADERS) };

/** Most replies have the same headers, which Bun copies faster than it reads a record. */
function jsonHeaders(common: HeaderRecord): Headers {
  if (latest.common !== common) latest = { common, headers: new Headers({ ...common, ...JSON_HEADERS }) };
  return latest.headers;
}
