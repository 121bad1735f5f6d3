import type { Database } from "bun:sqlite";
import { covers } from "../../sse/channel.ts";
import type { Lease } from "../store.ts";
import type { Write } from "./transactions.ts";

/** The open pipes. The exclusive ones are written down, so that the next start finds those that a crash cut off. */
export class Leases {
  private readonly sql;
  private readonly shared = new Set<Lease>();
  private readonly exclusive = new Set<string>();

  constructor(
    db: Database,
    private readonly write: Write,
  ) {
    this.sql = {
      all: db.prepare<{ channel: string }, []>("select channel from leases"),
      add: db.prepare("insert or ignore into leases values (?)"),
      remove: db.prepare("delete from leases where channel = ?"),
    };
  }

  /** Takes over those that an earlier process left. */
  inherit(): Lease[] {
    return this.sql.all.all().map(({ channel }) => this.holdExclusively(channel));
  }

  isTaken(channel: string): boolean {
    return this.exclusive.has(channel);
  }

  channelsMatching(pattern: string): string[] {
    const channels = [...this.exclusive, ...[...this.shared].map(({ channel }) => channel)];
    return channels.filter((channel) => covers(pattern, channel));
  }

  take(channel: string, isExclusive: boolean): Lease {
    if (isExclusive) {
      const failure = this.write(() => this.sql.add.run(channel));
      if (failure) throw failure;
      return this.holdExclusively(channel);
    }
    const lease: Lease = { channel, release: () => void this.shared.delete(lease) };
    this.shared.add(lease);
    return lease;
  }

  private holdExclusively(channel: string): Lease {
    this.exclusive.add(channel);
    const release = (): void => {
      this.exclusive.delete(channel);
      // If this fails, the next start finds that the channel has ended already.
      this.write(() => this.sql.remove.run(channel));
    };
    return { channel, release };
  }
}
