import { log } from "../base/log.ts";
import type { Control } from "../control/control.ts";
import { replyToError } from "../http/error-reply.ts";
import { Exchange, HttpError } from "../http/exchange.ts";
import { formatAddress, type Handler, type ListenAddress } from "../http/listen.ts";
import { Listener } from "../http/listener.ts";
import type { Hub } from "../hub/hub.ts";
import { findAsset } from "./assets.ts";
import { viewChannel } from "./channel-view.ts";
import { dropConnection, listConnections } from "./connections.ts";
import type { PublicPaths } from "./control/openapi.ts";
import { controlRoutes } from "./control/routes.ts";
import { checkAccess, requireJson, SECURITY_HEADERS } from "./guard.ts";
import { createRegistry } from "./metrics.ts";
import { Monitor } from "./monitor.ts";
import { matchRoute, methodsOf, parameter, type Route } from "./route.ts";

export interface AdminConfig extends PublicPaths {
  adminListen: ListenAddress;
  adminToken?: string;
}

/** What the admin port needs of the server. */
export interface AdminParts {
  hub: Hub;
  isReady: () => boolean;
  /** Undefined until the store has started. */
  control: () => Control | undefined;
  /** Publishes as the main port would, but asks for no token. */
  publish: Handler;
}

/** The second port: health, metrics, the dashboard and the control API. */
export class Admin {
  private readonly monitor: Monitor;
  private readonly routes: Route[];
  private http?: Listener;

  constructor(
    private readonly config: AdminConfig,
    private readonly parts: AdminParts,
  ) {
    const { hub, isReady } = parts;
    const registry = createRegistry(hub, isReady);
    this.monitor = new Monitor(hub, isReady);
    const get = (path: string, answer: Route["answer"]): Route => ({ method: "GET", path, answer });
    this.routes = [
      get("/healthz", (exchange) => exchange.text(200, "ok\n")),
      get("/readyz", (exchange) => (isReady() ? exchange.text(200, "ready\n") : exchange.text(503, "not ready\n"))),
      get("/metrics", async (exchange) =>
        exchange.respond(200, await registry.metrics(), { "content-type": registry.contentType }),
      ),
      get("/api/connections", (exchange) =>
        exchange.json(200, listConnections(hub.streams, parameter(exchange, "filter") ?? "")),
      ),
      { ...get("/api/feed", (exchange) => this.monitor.open(exchange, parameter(exchange, "tail"))), isEndless: true },
      get("/api/channel", async (exchange) =>
        exchange.json(200, await viewChannel(hub, parameter(exchange, "name") ?? "")),
      ),
      { method: "POST", path: "/api/publish", answer: (exchange) => this.publish(exchange) },
      ...controlRoutes(() => parts.control() ?? refuseUnready(), config),
    ];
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
      const routes = this.routesAt(exchange.path);
      if (routes.length === 0) throw new HttpError(404, "not found");
      const route = routes.find((each) => methodsOf(each).includes(request.method));
      if (route) return await route.answer(exchange, matchRoute(route, exchange.path) ?? "");
      const allow = routes.flatMap(methodsOf).join(", ");
      throw new HttpError(405, `${request.method} is not allowed here; use ${allow}`, { allow });
    } catch (error) {
      return replyToError(exchange, error);
    }
  };

  private routesAt(path: string): Route[] {
    const id = /^\/api\/connections\/(\d+)$/.exec(path)?.[1];
    if (id) return [{ method: "DELETE", path, answer: (exchange) => this.drop(exchange, Number(id)) }];
    const asset = findAsset(path);
    if (!asset) return this.routes.filter((route) => matchRoute(route, path) !== undefined);
    return [
      { method: "GET", path, answer: (exchange) => exchange.respond(200, asset.text, { "content-type": asset.type }) },
    ];
  }

  private drop(exchange: Exchange, id: number): Response {
    if (!dropConnection(this.parts.hub.streams, id)) throw new HttpError(404, `connection ${id} is not open`);
    log.info(`Connection ${id} was dropped from the admin port by ${exchange.address.ip}`);
    return exchange.respond(204, null);
  }

  private async publish({ request, server }: Exchange): Promise<Response> {
    requireJson(request);
    // Until the script is loaded, a message would slip past its `publish` hook.
    if (!this.parts.isReady()) refuseUnready();
    const response = await this.parts.publish(request, server);
    for (const [name, value] of Object.entries(SECURITY_HEADERS)) response.headers.set(name, value);
    return response;
  }
}

function refuseUnready(): never {
  throw new HttpError(503, "the server is not ready", { "retry-after": "1" });
}
