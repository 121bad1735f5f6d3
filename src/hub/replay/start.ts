import { andThen, type MaybePromise } from "../../base/async.ts";
import { seqAt } from "../../store/position.ts";
import { asHeaderValue } from "../../store/record.ts";
import type { Missing, Store } from "../../store/store.ts";
import type { History } from "./history.ts";

/** Where a stream asks to begin. */
export interface Start {
  lastEventId?: string;
  /** Further ids that it gave. The newest that the store knows counts. */
  otherIds?: readonly string[];
  /** What it wants first if it has no id: so many of the newest messages, all of them, or the newest of each channel. */
  past?: number | "all" | "latest";
}

/** The stretch of the log, before a stream's opening, in which its `past` picks the messages. */
export interface Past {
  wants: NonNullable<Start["past"]>;
  through: number;
}

export interface Beginning {
  after: number;
  past?: Past;
}

export interface Opening {
  patterns: readonly string[];
  /** The log's position when the stream opened, or the first that this node learnt. */
  seq: number;
  /** In milliseconds since 1970. */
  time: number;
}

export const MAX_LISTED = 32_768;

/** The `seq` after which the newest `count` messages begin. */
async function findLast({ listings }: History, { patterns, seq }: Opening, count: number): Promise<number> {
  let after = seq;
  for (let wanted = count; wanted > 0; wanted -= MAX_LISTED) {
    const limit = Math.min(wanted, MAX_LISTED);
    const { seqs } = await listings.list(patterns, { after: 0, through: after, pick: "newest", limit });
    if (seqs[0] !== undefined) after = seqs[0] - 1;
    if (seqs.length < limit) break;
  }
  return after;
}

function newest(found: (number | Missing)[]): number | Missing {
  const seqs = found.filter((each) => typeof each === "number");
  if (seqs.length > 0) return Math.max(...seqs);
  return found.includes("expired") ? "expired" : "unknown";
}

/** The `seq` that the ids of a start name. */
export function locateStart(store: Store, { lastEventId = "", otherIds }: Start): MaybePromise<number | Missing> {
  const locate = (id: string): MaybePromise<number | Missing> => store.locate(asHeaderValue(id));
  return otherIds?.length ? Promise.all([lastEventId, ...otherIds].map(locate)).then(newest) : locate(lastEventId);
}

/** Finds a stream's first position in the log. */
export function findBeginning(history: History, start: Start, opening: Opening): MaybePromise<Beginning | Missing> {
  const { lastEventId, past: wants } = start;
  if (lastEventId) {
    return andThen(locateStart(history.store, start), (after) => (typeof after === "string" ? after : { after }));
  }
  // It opened on a node that had yet to reach its store.
  if (!wants) return { after: Math.min(seqAt(opening.time), opening.seq) };
  const past = { wants, through: opening.seq };
  if (typeof wants === "string") return { after: 0, past };
  return findLast(history, opening, wants).then((after) => ({ after, past }));
}
