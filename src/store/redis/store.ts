import { within } from "../../base/async.ts";
import { describeError, Failure } from "../../base/errors.ts";
import { log } from "../../base/log.ts";
import { anyCovers, DEFAULT_CHANNEL, hasWildcard } from "../../sse/channel.ts";
import { formatPosition, newTag, parsePosition } from "../position.ts";
import { sizeOf, toRecord } from "../record.ts";
import {
  type Appended,
  IDEMPOTENCY_WINDOW_MS,
  type Item,
  type Missing,
  PAGE_BYTES,
  type Page,
  type Range,
  type Retention,
  type Store,
  type StoreListener,
  StoreUnavailable,
} from "../store.ts";
import type { RedisAddress } from "./address.ts";
import { findServer, withDeadline } from "./connection.ts";
import { Follower } from "./follower.ts";
import { parseEntry, type RawEntry, Session } from "./session.ts";

/** With the wait for a session, a publisher has its answer within three seconds. */
const OPERATION_LIMIT_MS = 2000;
const SESSION_WAIT_MS = 500;
const UPKEEP_INTERVAL_MS = 500;
/** Entries this young stay, whatever the retention, so that every node can read them first. */
const TRIM_GRACE_MS = 1000;
const ENTRIES_PER_TRIM = 1000;

const FOREIGN = /^FOREIGN /;

/** A log in Redis Streams, shared by any number of nodes. */
export class RedisStore implements Store {
  private follower?: Follower;
  /** Set only while the follower has verified it. */
  private session?: Session;
  private connected = Promise.withResolvers<void>();
  private problem?: string;
  private closed = false;

  constructor(
    private readonly address: RedisAddress,
    private readonly config: Retention & { storeKey: string },
  ) {}

  get isAvailable(): boolean {
    return this.session !== undefined;
  }

  get lagMs(): number {
    return this.follower?.lagMs ?? 0;
  }

  async start(listener: StoreListener): Promise<void> {
    const follower = new Follower(listener);
    this.follower = follower;
    const firstFailure = Promise.withResolvers<void>();
    void this.stayConnected(follower, firstFailure.resolve);
    await Promise.race([this.connected.promise, firstFailure.promise]);
    if (!this.problem || !FOREIGN.test(this.problem)) return;
    this.close();
    throw new Failure(`cannot use ${this.address.label} as the store: ${this.describeProblem()}`);
  }

  async append(items: Item[], key?: string): Promise<Appended> {
    const tag = newTag();
    const unheard = [...items];
    const args = items.map(toRecord).flatMap((each) => [each.channel, each.id, `${sizeOf(each)}`, each.body, each.pub]);
    this.follower?.expected.set(tag, unheard);
    try {
      return await this.attempt(async (session, catchUpTo) => {
        const request = { tag, window: IDEMPOTENCY_WINDOW_MS };
        const [head, ids, duplicate] = await session.run<[string, string, number]>("append", request, args, key);
        // Only what a node has read can be missed later, and so only that may be called accepted.
        await catchUpTo(head);
        if (!duplicate && unheard.length > 0) throw new Error("it did not keep the message");
        const exact = (id: string, index: number): string => (duplicate ? id : (items[index]?.message.id ?? id));
        return { ids: ids.split("\n").map(exact), duplicate: duplicate === 1 };
      });
    } finally {
      this.follower?.expected.delete(tag);
    }
  }

  locate(id: string): Promise<number | Missing> {
    return this.attempt(async (session, catchUpTo) => {
      const request = { position: parsePosition(id) && id };
      const [head, found] = await session.run<[string, string]>("locate", request, [id]);
      await catchUpTo(head);
      return found === "expired" || found === "unknown" ? found : Number(found);
    });
  }

  read({ patterns, after, through, anchor, limit, newestFirst }: Range): Promise<Page | Missing> {
    return this.attempt(async (session) => {
      const [state, raw] = await session.run<[Missing | "more" | "done", RawEntry[]]>("read", {
        channels: patterns.some(hasWildcard) ? undefined : [...new Set(patterns)],
        after: String(after),
        through: String(through),
        anchor: formatPosition(anchor),
        bytes: PAGE_BYTES,
        limit,
        newestFirst,
      });
      if (state === "expired" || state === "unknown") return state;
      const all = raw.map((each) => parseEntry(each).entry);
      return {
        entries: all.filter(
          (each) => !("message" in each) || anyCovers(patterns, each.message.channel ?? DEFAULT_CHANNEL),
        ),
        stoppedAt: state === "more" ? all.at(-1)?.position.seq : undefined,
      };
    });
  }

  close(): void {
    this.closed = true;
    this.session?.close();
  }

  private async attempt<T>(
    work: (session: Session, catchUpTo: (head: string) => Promise<void>) => Promise<T>,
  ): Promise<T> {
    if (!this.session) await within(SESSION_WAIT_MS, this.connected.promise);
    const { session, follower } = this;
    if (!session || !follower) throw new StoreUnavailable("the store is unavailable: Redis cannot be reached");
    let stopWaiting: (() => void) | undefined;
    const catchUpTo = async (head: string): Promise<void> => {
      const { promise, cancel } = follower.reached(Number.parseInt(head, 10));
      stopWaiting = cancel;
      await promise;
      if (this.session !== session) throw new Error("the connection was lost");
    };
    try {
      return await withDeadline(OPERATION_LIMIT_MS, work(session, catchUpTo));
    } catch (error) {
      stopWaiting?.();
      throw new StoreUnavailable(`the store is unavailable: Redis: ${describeError(error).replace(/ script: .*/, "")}`);
    }
  }

  private async stayConnected(follower: Follower, failed: () => void): Promise<void> {
    while (!this.closed) {
      let session: Session | undefined;
      try {
        session = await Session.open(this.address, this.config.storeKey);
        await follower.verify(session);
        log.info(`Connected to the store at ${this.address.label}`);
        this.session = session;
        this.problem = undefined;
        this.connected.resolve();
        await Promise.race([this.follow(follower, session), this.keepUp(session)]);
      } catch (error) {
        this.report(describeError(error));
        failed();
      }
      if (this.session) this.connected = Promise.withResolvers();
      this.session = undefined;
      session?.close();
      await Bun.sleep(100 + Math.random() * 200);
    }
  }

  private async follow(follower: Follower, session: Session): Promise<void> {
    while (this.session === session && !this.closed) await follower.follow(session);
  }

  /** Applies the retention, and leaves a server that Sentinel no longer calls the master. */
  private async keepUp(session: Session): Promise<void> {
    const { retain, retainSize: size } = this.config;
    while (this.session === session && !this.closed) {
      if (await session.run<number>("trim", { retain, size, grace: TRIM_GRACE_MS, limit: ENTRIES_PER_TRIM })) continue;
      // Sentinels that cannot be reached are no reason to leave a master that works.
      const { host, port } = await findServer(this.address).catch(() => session.server);
      if (host !== session.server.host || port !== session.server.port)
        throw new Error(`the master is now ${host}:${port}`);
      await Bun.sleep(UPKEEP_INTERVAL_MS);
    }
  }

  private report(problem: string): void {
    const isNews = problem !== this.problem;
    this.problem = problem;
    if (isNews && !this.closed) {
      log.error(
        `The store at ${this.address.label} is unavailable, and will be tried again: ${this.describeProblem()}`,
      );
    }
  }

  private describeProblem(): string | undefined {
    return this.problem?.replace(FOREIGN, `with --store-key ${this.config.storeKey}, `);
  }
}
