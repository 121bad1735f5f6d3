import { within } from "./base/async.ts";
import { log } from "./base/log.ts";
import { formatAddress, type HttpServer, type ListenAddress, listen } from "./http/listen.ts";
import { Router, type RouterConfig } from "./http/router.ts";
import { Hub, type HubConfig } from "./hub/hub.ts";
import type { Script, ScriptConfig } from "./script/script.ts";
import { openStore, type StoreConfig } from "./store/open.ts";

export type ServerConfig = HubConfig &
  RouterConfig &
  ScriptConfig &
  StoreConfig & { listen: ListenAddress; script?: string };

// Together these stay under the five seconds that a shutdown may take.
const STREAMS_GRACE_MS = 3000;
const HOOKS_GRACE_MS = 1000;
const SOCKETS_GRACE_MS = 300;

/** Builds the parts from a config, starts them and stops them. */
export class Server {
  private readonly hub: Hub;
  private readonly router: Router;
  private script?: Script;
  private http?: HttpServer;

  constructor(private readonly config: ServerConfig) {
    this.hub = new Hub(config);
    this.router = new Router(config, this.hub);
  }

  async start(): Promise<void> {
    const { config } = this;
    if (config.store !== undefined) await this.hub.useStore(await openStore(config.store, config));
    if (config.script !== undefined) {
      // Imported here so that a server without a script never loads Lua.
      const { Script } = await import("./script/script.ts");
      this.script = await Script.load(config.script, config, this.hub);
      this.hub.hooks = this.script;
    }
    this.http = listen(config.listen, this.router.handle);
    log.info(`Listening on ${formatAddress({ ...config.listen, port: this.http.port ?? 0 })}`);
    await this.script?.start();
    this.router.open();
  }

  async stop(): Promise<void> {
    log.info("Shutting down");
    const socketsClosed = this.http?.stop();
    this.script?.stopTicking();
    await this.hub.streams.shutDown(STREAMS_GRACE_MS);
    if (this.script) await within(HOOKS_GRACE_MS, this.script.idle());
    if (socketsClosed) await within(SOCKETS_GRACE_MS, socketsClosed);
    this.script?.close();
    this.hub.close();
  }
}
