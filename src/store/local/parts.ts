import type { Database } from "bun:sqlite";
import type { Retention } from "../retention.ts";
import { Backlog } from "./backlog.ts";
import { ChannelTable } from "./channel-table.ts";
import { Discards } from "./discards.ts";
import { Ends } from "./ends.ts";
import { Entries } from "./entries.ts";
import { IdempotencyKeys } from "./idempotency-keys.ts";
import { Ledger } from "./ledger.ts";
import { OwnIds } from "./own-ids.ts";
import { Positions } from "./positions.ts";
import { Transactions } from "./transactions.ts";

/** What a local store is made of. Each part alone changes its tables. */
export type Parts = Readonly<ReturnType<typeof assemble>>;

export function assemble(db: Database, retention: Retention) {
  const transactions = new Transactions(db);
  const ledger = new Ledger(db, transactions);
  const entries = new Entries(db);
  const ownIds = new OwnIds(db);
  return {
    retention,
    transactions,
    ledger,
    entries,
    ownIds,
    positions: new Positions(db, ledger, entries, ownIds),
    keys: new IdempotencyKeys(db, transactions),
    channels: new ChannelTable(db),
    ends: new Ends(db),
    backlog: new Backlog(transactions),
    discards: new Discards(db, transactions),
  };
}
