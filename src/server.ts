import type { Admin } from "./admin/admin.ts";
import { within } from "./base/async.ts";
import { log } from "./base/log.ts";
import { Control } from "./control/control.ts";
import { isLoopback } from "./http/addresses.ts";
import { Access, type AccessConfig } from "./http/auth/access.ts";
import type { Certificate } from "./http/certificate.ts";
import { formatAddress, type ListenAddress } from "./http/listen.ts";
import { Listener } from "./http/listener.ts";
import { Router, type RouterConfig } from "./http/router.ts";
import type { TlsConfig } from "./http/tls.ts";
import { Hub, type HubConfig } from "./hub/hub.ts";
import { reclaimAfterDepartures } from "./hub/reclaim.ts";
import type { MercureConfig } from "./mercure/mercure.ts";
import type { PresenceConfig } from "./presence/presence.ts";
import type { Reloader } from "./script/hooks/reloader.ts";
import type { ScriptConfig } from "./script/hooks/script.ts";
import { openStore, type StoreConfig } from "./store/open.ts";
import type { Peers } from "./store/peers.ts";
import { Solo } from "./store/solo.ts";

export interface ServerConfig
  extends HubConfig,
    RouterConfig,
    AccessConfig,
    TlsConfig,
    ScriptConfig,
    StoreConfig,
    PresenceConfig,
    MercureConfig {
  listen: ListenAddress;
  reusePort: boolean;
  script?: string;
  watch: boolean;
  adminListen?: ListenAddress;
  adminToken?: string;
}

// Together these stay under the five seconds that a shutdown may take.
const PIPES_GRACE_MS = 300;
const STREAMS_GRACE_MS = 3000;
const HOOKS_GRACE_MS = 1000;
const PEERS_GRACE_MS = 300;
const SOCKETS_GRACE_MS = 300;

/** Builds the parts from a config, starts them and stops them. A part that no flag asks for is never loaded. */
export class Server {
  private readonly hub: Hub;
  private script?: Reloader;
  private router?: Router;
  private http?: Listener;
  private certificate?: Certificate;
  private admin?: Admin;
  private peers?: Peers;
  /** Once the store has started. */
  private control?: Control;
  private isServing = false;

  constructor(private readonly config: ServerConfig) {
    this.hub = new Hub(config);
  }

  async start(): Promise<void> {
    const { config, hub } = this;
    if (config.tlsCert) this.certificate = new (await import("./http/certificate.ts")).Certificate(config);
    const tls = this.certificate?.tls;
    const access = await Access.from(config, hub.revocations);
    const mercure = config.mercure ? (await import("./mercure/mercure.ts")).createMercure(config, hub) : undefined;
    const router = new Router(config, hub, access, mercure?.frontEnd);
    this.router = router;
    await this.openAdmin(router);
    const control = await this.joinPeers();
    if (config.script !== undefined) {
      const { Reloader } = await import("./script/hooks/reloader.ts");
      this.script = await Reloader.load(config.script, config, { hub, control, updates: mercure?.updates });
      hub.useHooks(this.script);
    }
    if (config.reusePort && process.platform !== "linux") log.warn("--reuse-port shares a port on Linux only");
    this.http = await Listener.open(config.listen, router.handle, { tls, reusePort: config.reusePort });
    log.info(`Listening on ${formatAddress({ ...config.listen, port: this.http.port })}${tls ? " (HTTPS)" : ""}`);
    if (!hub.streams.isClosing) this.certificate?.keepCurrent(this.http);
    await this.script?.start(config.watch);
    if (!isLoopback(config.listen.host) && !access && !this.script?.defines("publish")) {
      log.warn(
        "Anyone who can reach this port can publish. Set --publish-key, --jwt-key or --jwks-url, or define a publish hook.",
      );
    }
    reclaimAfterDepartures(hub.streams, hub.stats);
    router.open();
    this.isServing = !hub.streams.isClosing;
  }

  async reload(): Promise<void> {
    if (!this.script && !this.certificate) log.warn("There is no script to reload");
    if (!this.isServing) return;
    this.certificate?.reload();
    await this.script?.reload();
  }

  async stop(): Promise<void> {
    log.info("Shutting down");
    this.isServing = false;
    this.certificate?.stop();
    const socketsClosed = this.http?.stop();
    this.script?.stop();
    if (this.router) await within(PIPES_GRACE_MS, this.router.closePipes());
    await this.hub.streams.shutDown(STREAMS_GRACE_MS);
    if (this.script) await within(HOOKS_GRACE_MS, this.script.idle());
    await Promise.all([
      this.peers && within(PEERS_GRACE_MS, this.peers.leave()),
      socketsClosed && within(SOCKETS_GRACE_MS, socketsClosed),
    ]);
    this.script?.close();
    this.hub.close();
    this.admin?.stop();
  }

  /** Opens the store, with all that has to listen to it from its start. */
  private async joinPeers(): Promise<Control> {
    const { config, hub } = this;
    const where = config.store ?? (config.mercure ? "memory" : undefined);
    const store = where === undefined ? undefined : await openStore(where, config);
    const peers = store?.peers ?? new Solo();
    const presence = config.presence && new (await import("./presence/presence.ts")).Presence(config, hub, peers);
    if (presence) hub.useRoster(presence);
    const control = new Control(hub, peers, presence);
    if (store) await hub.useStore(store, config);
    [this.peers, this.control] = [peers, control];
    return control;
  }

  private async openAdmin(router: Router): Promise<void> {
    const { hub } = this;
    const { adminListen } = this.config;
    if (!adminListen) return;
    const { Admin } = await import("./admin/admin.ts");
    const isReady = (): boolean => this.isServing && (hub.store?.isAvailable ?? true);
    this.admin = new Admin(
      { ...this.config, adminListen },
      { hub, isReady, control: () => this.control, publish: router.handleOperatorPublish },
    );
    await this.admin.start();
  }
}
