import type { Database } from "bun:sqlite";
import type { ChannelEnd } from "../store.ts";

/** The channels that have ended. A row is written with the end's entry, and removed when that is dropped. */
export class Ends {
  private readonly sql;
  private hasHadAny: boolean;

  constructor(db: Database) {
    this.hasHadAny = db.query("select 1 from ends limit 1").get() !== null;
    this.sql = {
      get: db.prepare<ChannelEnd, [string]>("select channel, seq, reason from ends where channel = ?"),
      add: db.prepare("insert into ends values (?, ?, ?)"),
      remove: db.prepare("delete from ends where channel = ?"),
    };
  }

  get mayHoldAny(): boolean {
    return this.hasHadAny;
  }

  of(channel: string): ChannelEnd | undefined {
    return (this.hasHadAny && this.sql.get.get(channel)) || undefined;
  }

  add({ channel, seq, reason }: ChannelEnd): void {
    this.hasHadAny = true;
    this.sql.add.run(channel, seq, reason);
  }

  remove(channel: string): void {
    if (this.hasHadAny) this.sql.remove.run(channel);
  }
}
