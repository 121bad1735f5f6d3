import { within } from "../../base/async.ts";
import { describeError, Failure } from "../../base/errors.ts";
import { log } from "../../base/log.ts";
import type { Endpoint } from "./address.ts";
import { CHANGED, FOREIGN, unreachable } from "./errors.ts";
import type { Follower } from "./follower.ts";
import type { Registration } from "./registration.ts";
import { type ClusterSlots, isSameServer, Servers } from "./servers.ts";
import { type LogSettings, Session } from "./session.ts";

const SESSION_WAIT_MS = 500;
const UPKEEP_INTERVAL_MS = 500;

/** Keeps a session with the log's server for as long as the store is open, and does the log's upkeep through it. */
export class Link {
  private readonly servers: Servers;
  private latest?: Session;
  /** The latest session that the follower has verified. */
  private verified?: Session;
  private connected = Promise.withResolvers<void>();
  private problem?: string;
  /** Only the first is followed without a pause: nodes that disagree during a failover redirect to each other. */
  private redirectsInARow = 0;
  private hasWarnedOfEviction = false;
  private closed = false;

  constructor(
    private readonly settings: LogSettings,
    private readonly storeKey: string,
    private readonly follower: Follower,
    private readonly registration: Registration,
  ) {
    this.servers = new Servers(settings.address);
  }

  get session(): Session | undefined {
    return this.verified?.isOpen ? this.verified : undefined;
  }

  /** Resolves once the first try has succeeded or failed. Only keys that are not ours make it give up. */
  async start(): Promise<void> {
    const firstFailure = Promise.withResolvers<void>();
    void this.stayConnected(firstFailure.resolve);
    await Promise.race([this.connected.promise, firstFailure.promise]);
    if (!this.problem || !FOREIGN.test(this.problem)) return;
    this.close();
    throw new Failure(`cannot use ${this.settings.address.label} as the store: ${this.describeProblem()}`);
  }

  /** Waits a moment for a session, which is enough for a redirect or a reconnect. */
  async awaitSession(): Promise<Session> {
    if (!this.session && !this.closed) await within(SESSION_WAIT_MS, this.connected.promise);
    if (!this.session) throw unreachable();
    return this.session;
  }

  close(): void {
    this.closed = true;
    this.latest?.end(new Error("the store is closed"));
  }

  private async stayConnected(failed: () => void): Promise<void> {
    while (!this.closed) {
      let server: Endpoint | undefined;
      try {
        server = await this.servers.next();
        await this.use(await Session.open(server, this.settings));
      } catch (error) {
        const problem = describeError(error);
        const isRedirect = server !== undefined && this.servers.followRedirect(problem, server);
        if (isRedirect && this.redirectsInARow++ === 0) continue;
        if (!isRedirect) this.redirectsInARow = 0;
        this.report(problem);
        failed();
      }
      await Bun.sleep(100 + Math.random() * 200);
    }
  }

  /** Throws why the session ended. */
  private async use(session: Session): Promise<never> {
    this.latest = session;
    const end = (error: unknown): void => session.end(error);
    try {
      if (this.closed) throw new Error("the store is closed");
      await this.follower.begin(session);
      await this.inspect(session);
      await this.registration.begin(session);
      log.info(`Connected to the store at ${this.settings.address.label}`);
      const { resolve } = this.connected;
      this.connected = Promise.withResolvers();
      this.verified = session;
      this.problem = undefined;
      this.redirectsInARow = 0;
      resolve();
      this.follower.follow(session).catch(end);
      this.keepUp(session).catch(end);
      this.registration.beat(session).catch(end);
      if (this.settings.address.master) this.watchSentinels(session).catch(end);
    } catch (error) {
      end(error);
    }
    throw await session.ended;
  }

  /** A server that is no cluster refuses one of these questions, and a managed one may refuse both. */
  private async inspect(session: Session): Promise<void> {
    const [memory, slots] = await Promise.all([
      session.command<string>(["INFO", "memory"]).catch(() => ""),
      session.command<ClusterSlots>(["CLUSTER", "SLOTS"]).catch(() => undefined),
    ]);
    if (slots) this.servers.learn(slots, session.server);
    const policy = /^maxmemory_policy:(\S+)/m.exec(memory)?.[1];
    if (!policy || policy === "noeviction" || this.hasWarnedOfEviction) return;
    this.hasWarnedOfEviction = true;
    const victim = policy.startsWith("volatile") ? "idempotency keys" : "the log and its idempotency keys";
    log.warn(`Redis has maxmemory-policy ${policy}, so it may evict ${victim} when it is full. Set it to noeviction.`);
  }

  private async keepUp(session: Session): Promise<void> {
    while (session.isOpen) {
      const hasMore = await session.run<number>("upkeep", { request: { seen: this.follower.seen } });
      if (!hasMore) await Bun.sleep(UPKEEP_INTERVAL_MS);
    }
  }

  /** Leaves a server that Sentinel no longer calls the master. */
  private async watchSentinels(session: Session): Promise<void> {
    while (session.isOpen) {
      // Sentinels that cannot be reached are no reason to leave a master that works.
      const master = await this.servers.next().catch(() => session.server);
      if (!isSameServer(master, session.server)) throw new Error(`the master is now ${master.host}:${master.port}`);
      await Bun.sleep(UPKEEP_INTERVAL_MS);
    }
  }

  private report(problem: string): void {
    const isNews = problem !== this.problem;
    this.problem = problem;
    if (!isNews || this.closed) return;
    const { label } = this.settings.address;
    log.error(`The store at ${label} is unavailable, and will be tried again: ${this.describeProblem()}`);
  }

  private describeProblem(): string | undefined {
    return this.problem?.replace(FOREIGN, `with --store-key ${this.storeKey}, `).replace(CHANGED, "");
  }
}
