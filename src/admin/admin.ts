import type { MaybePromise } from "../base/async.ts";
import { log } from "../base/log.ts";
import { replyToError } from "../http/error-reply.ts";
import { Exchange, HttpError } from "../http/exchange.ts";
import { formatAddress, type Handler, type ListenAddress } from "../http/listen.ts";
import { Listener } from "../http/listener.ts";
import type { Hub } from "../hub/hub.ts";
import { findAsset } from "./assets.ts";
import { dropConnection, listConnections } from "./connections.ts";
import { checkAccess, SECURITY_HEADERS } from "./guard.ts";
import { createRegistry } from "./metrics.ts";
import { Monitor } from "./monitor.ts";

export interface AdminConfig {
  adminListen: ListenAddress;
  adminToken?: string;
}

/** What the admin port needs of the server. */
export interface AdminParts {
  hub: Hub;
  isReady: () => boolean;
  /** Publishes as the main port would, but asks for no token. */
  publish: Handler;
}

interface Route {
  methods: readonly string[];
  answer(exchange: Exchange): MaybePromise<Response>;
}

const READS = ["GET", "HEAD"];
const PLAIN_TEXT = { "content-type": "text/plain; charset=utf-8" };

/** The second port: health, metrics and the dashboard. */
export class Admin {
  private readonly monitor: Monitor;
  private readonly routes: Map<string, Route>;
  private http?: Listener;

  constructor(
    private readonly config: AdminConfig,
    private readonly parts: AdminParts,
  ) {
    const { hub, isReady } = parts;
    const registry = createRegistry(hub, isReady);
    this.monitor = new Monitor(hub, isReady);
    const reading = (answer: Route["answer"]): Route => ({ methods: READS, answer });
    this.routes = new Map(
      Object.entries<Route>({
        "/healthz": reading((exchange) => exchange.respond(200, "ok\n", PLAIN_TEXT)),
        "/readyz": reading((exchange) =>
          isReady() ? exchange.respond(200, "ready\n", PLAIN_TEXT) : exchange.respond(503, "not ready\n", PLAIN_TEXT),
        ),
        "/metrics": reading(async (exchange) =>
          exchange.respond(200, await registry.metrics(), { "content-type": registry.contentType }),
        ),
        "/api/connections": reading((exchange) =>
          exchange.json(200, listConnections(hub.streams, parameter(exchange, "filter") ?? "")),
        ),
        "/api/feed": {
          methods: ["GET"],
          answer: (exchange) => this.monitor.open(exchange, parameter(exchange, "tail")),
        },
        "/api/publish": { methods: ["POST"], answer: (exchange) => this.publish(exchange) },
      }),
    );
  }

  async start(): Promise<void> {
    const { adminListen } = this.config;
    this.http = await Listener.open(adminListen, this.handle);
    log.info(`Admin on ${formatAddress({ ...adminListen, port: this.http.port })}`);
  }

  stop(): void {
    this.monitor.close();
    void this.http?.stop(true);
  }

  private readonly handle: Handler = async (request, server) => {
    const exchange = new Exchange(request, server, SECURITY_HEADERS);
    try {
      checkAccess(request, exchange.path, this.config.adminToken);
      const route = this.findRoute(exchange.path);
      if (!route) throw new HttpError(404, "not found");
      if (route.methods.includes(request.method)) return await route.answer(exchange);
      const allow = route.methods.join(", ");
      throw new HttpError(405, `${request.method} is not allowed here; use ${allow}`, { allow });
    } catch (error) {
      return replyToError(exchange, error);
    }
  };

  private findRoute(path: string): Route | undefined {
    const id = /^\/api\/connections\/(\d+)$/.exec(path)?.[1];
    if (id) return { methods: ["DELETE"], answer: (exchange) => this.drop(exchange, Number(id)) };
    const asset = findAsset(path);
    if (!asset) return this.routes.get(path);
    return { methods: READS, answer: (exchange) => exchange.respond(200, asset.text, { "content-type": asset.type }) };
  }

  private drop(exchange: Exchange, id: number): Response {
    if (!dropConnection(this.parts.hub.streams, id)) throw new HttpError(404, `connection ${id} is not open`);
    log.info(`Connection ${id} was dropped from the admin port by ${exchange.address.ip}`);
    return exchange.respond(204, null);
  }

  private async publish({ request, server }: Exchange): Promise<Response> {
    // No form can send this type, so a browser too old to name its origin cannot be tricked either.
    if (!/^application\/json\s*(;|$)/i.test(request.headers.get("content-type") ?? "")) {
      throw new HttpError(415, "send application/json");
    }
    // Until the script is loaded, a message would slip past its `publish` hook.
    if (!this.parts.isReady()) throw new HttpError(503, "the server is not ready", { "retry-after": "1" });
    const response = await this.parts.publish(request, server);
    for (const [name, value] of Object.entries(SECURITY_HEADERS)) response.headers.set(name, value);
    return response;
  }
}

function parameter({ query }: Exchange, name: string): string | undefined {
  return new URLSearchParams(query).get(name) ?? undefined;
}
