import { nextTurn } from "../../base/async.ts";
import { log } from "../../base/log.ts";
import type { Parts } from "./parts.ts";
import { VERSION_1_SURCHARGE } from "./sizes.ts";
import type { Upkeep } from "./upkeep.ts";

const ENTRIES_PER_READ = 5000;
const PROGRESS_INTERVAL_MS = 2000;

/** Rebuilds the backlog from the entries that the index may lack: the last few after a crash, all after a migration. */
export async function recover(parts: Parts, upkeep: Upkeep): Promise<void> {
  const { entries, channels, backlog, ledger } = parts;
  const { indexed, migrated } = ledger.totals;
  const total = indexed < migrated ? entries.countAfter(indexed) : undefined;
  const discarded = parts.discards.leftOver();
  let [through, done, reportedAt] = [indexed, 0, -Infinity];
  for (;;) {
    const summaries = entries.summariesAfter(through, ENTRIES_PER_READ);
    if (summaries.length === 0) break;
    if (total !== undefined && performance.now() - reportedAt >= PROGRESS_INTERVAL_MS) {
      log.info(`Migrating the store: ${done} of ${total} messages indexed`);
      reportedAt = performance.now();
    }
    for (const summary of summaries) {
      const { seq, channel } = summary;
      through = seq;
      // A sweep that was cut short has written some channels further than `indexed`.
      if (discarded.has(seq) || (!backlog.peek(channel) && seq <= (channels.get(channel)?.last ?? 0))) continue;
      if (seq <= migrated) summary.size -= VERSION_1_SURCHARGE;
      backlog.add(summary);
    }
    done += summaries.length;
    if (total !== undefined && upkeep.isBacklogFull) upkeep.writeBacklog(through);
    await nextTurn();
  }
  if (total === undefined) return;
  upkeep.writeBacklog(parts.positions.head.seq);
  log.info(`Migrated the store: ${total} messages indexed`);
}
