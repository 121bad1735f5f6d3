// What things count toward --retain-size: the space that they take in SQLite's pages, as measured.
import type { StoredRecord } from "../record.ts";

const PAGE_BYTES = 4096;
const ROW_OVERHEAD = 34;
/** A mark, in pages that are not full. */
const MARK_BYTES = 22;
const OWN_ID_OVERHEAD = 22;

/** How much more format 1 counted for an entry. */
export const VERSION_1_SURCHARGE = 200 - ROW_OVERHEAD - MARK_BYTES;

export function entrySize({ channel, id, body, pub }: StoredRecord): number {
  const idBytes = id ? Buffer.byteLength(id) : 0;
  const row = ROW_OVERHEAD + Buffer.byteLength(channel) + idBytes + Buffer.byteLength(body) + Buffer.byteLength(pub);
  // Beyond whole pages, a row is not split, so it also takes its share of the room that is left over in its page.
  const rest = row % PAGE_BYTES;
  const share = Math.ceil(PAGE_BYTES / Math.floor(PAGE_BYTES / rest));
  return row - rest + share + MARK_BYTES + (id ? OWN_ID_OVERHEAD + idBytes : 0);
}

/** The name is in the row and in two indexes. */
export function heldRecordSize(name: string): number {
  return 130 + 3 * Buffer.byteLength(name);
}

/** The name is in the row and in one index, the id in the row and among the own ids. */
export function emptiedRecordSize(name: string, goneId: string): number {
  return 90 + 2 * Buffer.byteLength(name) + (goneId ? OWN_ID_OVERHEAD + 2 * Buffer.byteLength(goneId) : 0);
}

/** Channels of one rank hold the same, within a fifth. Ranks change seldom, so they are cheap to keep in order. */
export function rankOf(bytes: number): number {
  return Math.floor(4 * Math.log2(bytes));
}
