import { DEFAULT_CHANNEL } from "../sse/channel.ts";
import type { Position } from "./position.ts";
import type { Entry, Item } from "./store.ts";

/** An item as SQLite and Redis hold it. A change here is a new format version of both. */
export interface StoredRecord {
  channel: string;
  /** The publisher's own id, or "". */
  id: string;
  /** JSON with the other fields of the message. */
  body: string;
  pub: string;
}

/** Roughly what an entry costs besides its texts, in rows, indexes and objects. */
const ENTRY_OVERHEAD = 200;

export function toRecord({ message, pub }: Item): StoredRecord {
  const { channel = DEFAULT_CHANNEL, id = "", event, data, comment, retry } = message;
  return { channel, id, body: JSON.stringify({ event, data, comment, retry }), pub };
}

export function fromRecord({ channel, id, body, pub }: StoredRecord, position: Position): Entry {
  return { position, pub, message: { ...JSON.parse(body), channel: channel || undefined, id: id || undefined } };
}

/** What a record counts toward --retain-size. Its channel and id are in an index too. */
export function sizeOf({ channel, id, body, pub }: StoredRecord): number {
  return ENTRY_OVERHEAD + Buffer.byteLength(body) + Buffer.byteLength(pub) + 2 * Buffer.byteLength(channel + id);
}
