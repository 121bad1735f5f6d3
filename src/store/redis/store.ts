import type { Position } from "../position.ts";
import type { Retention } from "../retention.ts";
import type {
  Appended,
  ChannelEnd,
  Entry,
  Holdings,
  Item,
  Lease,
  Listing,
  LossMark,
  Missing,
  Query,
  Store,
  StoreListener,
} from "../store.ts";
import type { RedisAddress } from "./address.ts";
import { Appender, SentGroups } from "./appender.ts";
import { encodeRetention } from "./encoding.ts";
import { needsNewSession, unavailable } from "./errors.ts";
import { Follower } from "./follower.ts";
import { Leases } from "./leases.ts";
import { Link } from "./link.ts";
import { RedisPeers } from "./peers/peers.ts";
import { Reader } from "./reader.ts";
import { Registration } from "./registration.ts";
import { Keys } from "./scripts.ts";

/** A log in Redis, shared by any number of nodes. */
export class RedisStore implements Store {
  readonly peers: RedisPeers;
  private readonly follower: Follower;
  private readonly link: Link;
  private readonly appender: Appender;
  private readonly reader: Reader;
  private readonly leases: Leases;

  constructor(address: RedisAddress, config: Retention & { storeKey: string }) {
    const keys = new Keys(config.storeKey);
    const sent = new SentGroups();
    this.follower = new Follower(keys, (sender) => sent.claim(sender));
    const registration = new Registration(this.follower);
    this.leases = new Leases(registration);
    this.link = new Link(
      { address, keys, retention: encodeRetention(config) },
      config.storeKey,
      this.follower,
      registration,
    );
    this.appender = new Appender(this.link, this.follower, sent, keys);
    this.reader = new Reader(this.link, this.follower);
    this.peers = new RedisPeers(this.link, this.follower, this.reader, registration);
  }

  get isAvailable(): boolean {
    return this.link.session !== undefined;
  }

  get lagMs(): number {
    return this.follower.lagMs;
  }

  get mayHoldEnds(): boolean {
    return this.follower.mayHoldEnds;
  }

  start(listener: StoreListener): Promise<void> {
    this.follower.reportTo(listener);
    this.leases.whenInherited((lease) => listener.inherited(lease));
    return this.link.start();
  }

  append(items: Item[], idempotencyKey?: string): Promise<Appended> {
    return this.appender.append(items, idempotencyKey);
  }

  locate(id: string): Promise<number | Missing> {
    return this.reader.locate(id);
  }

  list(query: Query): Promise<Listing> {
    return this.reader.list(query);
  }

  fetch(seqs: readonly number[], maxBytes: number): Promise<(Entry | LossMark | undefined)[]> {
    return this.reader.fetch(seqs, maxBytes);
  }

  positionAt(seq: number): Promise<Position> {
    return this.reader.positionAt(seq);
  }

  catchUp(): Promise<void> {
    return this.reader.catchUp();
  }

  endsOf(channels: readonly string[]): Promise<ChannelEnd[]> {
    return this.reader.endsOf(channels);
  }

  holdings(pattern: string, from?: string): Promise<Holdings> {
    return this.reader.holdings(pattern, from);
  }

  leased(pattern: string): Promise<string[]> {
    return this.reader.leased(pattern);
  }

  async lease(channel: string, isExclusive: boolean): Promise<Lease> {
    await this.link.awaitSession();
    return this.leases.take(channel, isExclusive);
  }

  async erase(channel: string): Promise<void> {
    const session = await this.link.awaitSession();
    try {
      for (let through: number | undefined, hasMore = 1; hasMore; ) {
        const request = { seen: this.follower.seen, channel, through };
        [through, hasMore] = await session.run<[number, number]>("erase", { request });
      }
    } catch (error) {
      if (needsNewSession(error)) session.end(error);
      throw unavailable(error);
    }
  }

  close(): void {
    this.link.close();
  }
}
