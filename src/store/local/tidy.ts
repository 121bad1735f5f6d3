// The only code that changes a channel's record, and with it the totals and the uses of own ids.
import { seqAt } from "../position.ts";
import { type Rule, ruleFor } from "../retention.ts";
import type { ChannelRecord } from "./channel-table.ts";
import { ChannelView, dropsAreLosses, mostKept, newRecord } from "./channel-view.ts";
import { indexAfter, type Marks } from "./marks.ts";
import { FLOOR_RECORD } from "./names.ts";
import type { Parts } from "./parts.ts";
import { emptiedRecordSize, heldRecordSize, rankOf } from "./sizes.ts";

/** Two numbers for each of 40 entries. With a name, that fits the quarter of a page that SQLite keeps with a key. */
const RUN_LENGTH = 80;
const MOST_DROPS = 2000;

/** Asks a channel to give up `bytes`, but no more than takes it below `rank`. */
export interface Squeeze {
  bytes: number;
  rank: number;
  /** Later entries are spared. */
  through?: number;
}

/** Writes a channel's backlog to the index, and drops what its rule or `squeeze` asks for. Returns how many it dropped. */
export function tidy(parts: Parts, name: string, saved: ChannelRecord | undefined, now: number, squeeze?: Squeeze) {
  const { channels, entries, ownIds, discards } = parts;
  const rule = ruleFor(parts.retention, name);
  const before = saved ?? newRecord(name, parts.ledger.totals.forgotten);
  const unindexed = parts.backlog.take(name);
  const view = new ChannelView(channels, before, unindexed);
  const record = { ...before, count: view.count, bytes: before.bytes + (unindexed?.bytes ?? 0) };
  record.first ||= unindexed?.marks[0] ?? 0;
  record.last = unindexed?.marks.at(-2) ?? before.last;

  const passed = unindexed?.passed ?? 0;
  const kept = mostKept(rule);
  const tooOld = rule.keeps === "age" ? seqAt(now - rule.ms) : 0;
  const squeezedTo = record.bytes - (squeeze?.bytes ?? 0);
  const isPastRule = (seq: number): boolean => seq <= passed || seq < tooOld || record.count > kept;
  const isSqueezed = (seq: number): boolean =>
    !!squeeze && seq <= (squeeze.through ?? seq) && record.bytes > squeezedTo && rankOf(record.bytes) >= squeeze.rank;
  // What comes from the backlog is bounded by it, and dropping as many keeps up with a flood.
  const mostDrops = passed ? Infinity : MOST_DROPS + view.count - before.count;
  let drops = 0;
  if (squeeze || isPastRule(record.first)) {
    record.first = 0;
    view.each({ after: 0, through: record.last }, (seq, weight) => {
      const byRule = isPastRule(seq);
      if (drops === mostDrops || !(byRule || isSqueezed(seq))) {
        record.first = seq;
        return false;
      }
      if (record.goneId) ownIds.release(record.goneId, record.gone);
      record.gone = seq;
      record.goneId = weight < 0 ? (entries.labelOf(seq)?.id ?? "") : "";
      if (!byRule || (seq > passed && dropsAreLosses(rule))) record.lost = seq;
      record.count--;
      record.bytes -= Math.abs(weight);
      discards.add(seq, Math.abs(weight));
      drops++;
      return true;
    });
  }
  // Both have an index, where each change costs a random page. So they change only when they must.
  const due = dueOf(record, rule);
  if (due === null || before.due === null || before.due <= now || due < before.due) record.due = due;
  record.rank = record.count > 0 ? rankOf(record.bytes) : null;
  if (record.rank !== before.rank || record.first > before.last) record.turn = record.first;
  if (!unindexed && drops === 0 && record.due === before.due) return 0;

  // An end is its channel's newest entry, and so the last to go.
  if (record.count === 0) parts.ends.remove(name);
  if (drops > 0 && view.hasRuns) channels.removeRuns(name, record.gone);
  record.marks = spill(parts, record, unindexed?.marks ?? []);
  const isWorthKeeping = record.count > 0 || record.lost > 0 || record.goneId !== "";
  if (isWorthKeeping) channels.put(record, saved);
  else if (saved) channels.remove(name);
  account(parts, saved, isWorthKeeping ? record : undefined);
  return drops;
}

/** Removes the record of a channel that is empty. */
export function forget(parts: Parts, record: ChannelRecord): void {
  const { channels, ownIds, ledger } = parts;
  channels.remove(record.name);
  if (record.goneId) ownIds.release(record.goneId, record.gone);
  ledger.change({ forgotten: Math.max(ledger.totals.forgotten, record.lost) });
  account(parts, record, undefined);
}

function dueOf({ count, first }: ChannelRecord, rule: Rule): number | null {
  if (count > mostKept(rule)) return 0;
  if (count === 0 || rule.keeps !== "age") return null;
  return Math.min(Math.floor(first / 1000 + rule.ms) + 1, Number.MAX_SAFE_INTEGER);
}

/** Writes full runs, and returns the marks that stay in the record. */
function spill({ channels }: Parts, { name, marks, gone }: ChannelRecord, added: number[]): Marks {
  const all = new Float64Array(marks.length + added.length);
  all.set(marks);
  all.set(added, marks.length);
  let at = indexAfter(all, gone);
  for (; all.length - at > RUN_LENGTH; at += RUN_LENGTH) channels.addRun(name, all.subarray(at, at + RUN_LENGTH));
  return all.subarray(at);
}

function account({ ledger }: Parts, before: ChannelRecord | undefined, after: ChannelRecord | undefined): void {
  ledger.change({
    heldBytes: ledger.totals.heldBytes + heldSize(after) - heldSize(before),
    emptiedBytes: ledger.totals.emptiedBytes + emptiedSize(after) - emptiedSize(before),
  });
}

function heldSize(record: ChannelRecord | undefined): number {
  return record?.count ? record.bytes + heldRecordSize(record.name) : 0;
}

function emptiedSize(record: ChannelRecord | undefined): number {
  // The migration makes one record, for the id of format 1's floor, and does not count it.
  return record?.count === 0 && record.name !== FLOOR_RECORD ? emptiedRecordSize(record.name, record.goneId) : 0;
}
