import { covers, hasWildcard, literalBeginning } from "../../sse/channel.ts";
import { ruleFor } from "../retention.ts";
import { CHANNELS_PER_WALK, type Holdings, type Listing, type Query } from "../store.ts";
import type { ChannelRecord } from "./channel-table.ts";
import { ChannelView, mostKept, newRecord } from "./channel-view.ts";
import { PAST_ALL_NAMES } from "./names.ts";
import type { Parts } from "./parts.ts";

/** Answers `Store.list` from the index and its backlog. It writes nothing, so it works on a full disk. */
export function list(parts: Parts, query: Query): Listing {
  const { pattern } = query;
  if (hasWildcard(pattern)) {
    const { records, next } = walk(parts, query);
    const listing = pick(parts, records, query, parts.ledger.totals.forgotten);
    return next === undefined ? listing : { ...listing, next };
  }
  const record = recordOf(parts, pattern);
  return pick(parts, [record], query, ruleFor(parts.retention, pattern).keeps === "none" ? 0 : record.forgotten);
}

/** The channels of one stretch of names that match and hold entries, each with how many and their size. */
export function listHolding(parts: Parts, pattern: string, from?: string): Holdings {
  const { records, next } = hasWildcard(pattern)
    ? walk(parts, { pattern, after: 0, from })
    : { records: [recordOf(parts, pattern)], next: undefined };
  const holdings = records.map((record) => {
    const { name } = record;
    const unindexed = parts.backlog.peek(name);
    const view = new ChannelView(parts.channels, record, unindexed);
    const messages = Math.min(view.count, mostKept(ruleFor(parts.retention, name)));
    // What a rule has yet to drop is taken to be of the average size.
    const bytes = messages && Math.round(((record.bytes + (unindexed?.bytes ?? 0)) * messages) / view.count);
    return { channel: name, messages, bytes, ended: parts.ends.of(name) !== undefined };
  });
  return { holdings: holdings.filter(({ messages }) => messages > 0), next };
}

function recordOf({ channels, ledger }: Parts, name: string): ChannelRecord {
  return channels.get(name) ?? newRecord(name, ledger.totals.forgotten);
}

/** The matching channels of one stretch of names that have had an entry since `after`. */
function walk(
  parts: Parts,
  query: Pick<Query, "pattern" | "after" | "from">,
): { records: ChannelRecord[]; next?: string } {
  const { channels, backlog } = parts;
  const { pattern, after } = query;
  const beginning = literalBeginning(pattern);
  const from = query.from ?? beginning;
  const end = beginning + PAST_ALL_NAMES;
  let next = channels.nameAt(from, end, CHANNELS_PER_WALK);
  const recent = backlog.namesBetween(from, next ?? end, CHANNELS_PER_WALK + 1);
  if (recent.length > CHANNELS_PER_WALK) next = recent.pop();

  const matches = (name: string): boolean => covers(pattern, name);
  const records = channels.activeBetween(from, next ?? end, after).filter(({ name }) => matches(name));
  const seen = new Set(records.map(({ name }) => name));
  for (const name of recent) {
    const last = backlog.peek(name)?.marks.at(-2) ?? 0;
    if (last > after && !seen.has(name) && matches(name)) records.push(recordOf(parts, name));
  }
  return { records, next };
}

function pick(parts: Parts, records: ChannelRecord[], query: Query, forgottenThrough: number): Listing {
  const { limit, through } = query;
  const wantsNewest = query.pick === "newest";
  const perChannel = query.pick === "latest" ? 1 : limit;
  let seqs: number[] = [];
  let droppedThrough = 0;
  // Once `limit` are found, the other channels need only be searched for better ones.
  const open = { after: query.after, through };
  const keepBest = (): void => {
    seqs.sort((a, b) => a - b);
    if (seqs.length < limit) return;
    seqs = wantsNewest ? seqs.slice(seqs.length - limit) : seqs.slice(0, limit);
    if (wantsNewest) open.after = seqs[0] ?? through;
    else if (query.pick === "oldest") open.through = seqs.at(-1) ?? 0;
  };

  for (const record of records) {
    const view = new ChannelView(parts.channels, record, parts.backlog.peek(record.name));
    const { gone, lost } = view.cutBy(ruleFor(parts.retention, record.name));
    droppedThrough = Math.max(droppedThrough, lost);
    const full = seqs.length + perChannel;
    const span = { after: Math.max(open.after, gone), through: open.through, newestFirst: query.pick !== "oldest" };
    view.each(span, (seq) => seqs.push(seq) < full);
    if (seqs.length >= 2 * limit) keepBest();
  }
  keepBest();
  return { seqs, droppedThrough, forgottenThrough };
}
