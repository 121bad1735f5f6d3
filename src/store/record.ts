import { DEFAULT_CHANNEL } from "../sse/channel.ts";
import type { Position } from "./position.ts";
import type { Entry, Item } from "./store.ts";

/** An item as SQLite and Redis hold it. A change here is a new format version of both. */
export interface StoredRecord {
  channel: string;
  /** The publisher's own id as a header brings it back, or "". */
  id: string;
  /** JSON with the other fields of the message, and the exact id if that differs. */
  body: string;
  pub: string;
}

/** HTTP drops the white space around a Last-Event-ID. */
export function asHeaderValue(id: string): string {
  const isBlank = (at: number): boolean => id[at] === " " || id[at] === "\t";
  let [start, end] = [0, id.length];
  while (isBlank(start)) start++;
  while (end > start && isBlank(end - 1)) end--;
  return id.slice(start, end);
}

export function toRecord({ message, pub }: Item): StoredRecord {
  const { channel = DEFAULT_CHANNEL, id = "", event, data, comment, retry, update } = message;
  const key = asHeaderValue(id);
  return {
    channel,
    id: key,
    body: JSON.stringify({ id: key === id ? undefined : id, event, data, comment, retry, update }),
    pub,
  };
}

export function fromRecord({ channel, id, body, pub }: StoredRecord, position: Position): Entry {
  return { position, pub, message: { id: id || undefined, ...JSON.parse(body), channel: channel || undefined } };
}
