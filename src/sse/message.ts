import { findChannelFault } from "./channel.ts";
import type { Update } from "./topic.ts";

export interface Message {
  /** Absent for the default channel. It is not part of the wire form. */
  channel?: string;
  id?: string;
  event?: string;
  data?: string;
  comment?: string[];
  /** Milliseconds. Only the server, its script and Mercure's publishers set it. */
  retry?: number;
  /** For Mercure, in place of a channel that the publisher names. */
  update?: Update;
}

/** Events with this prefix come from the server alone, so a subscriber can trust them. */
export const RESERVED_EVENT_PREFIX = "tinysse:";

export function isEmpty({ id, event, data, comment, retry }: Message): boolean {
  return id === undefined && event === undefined && data === undefined && retry === undefined && !comment?.length;
}

/** Says why a message cannot go on a stream, or nothing if it can. */
export function findFault(message: Message): string | undefined {
  const { id, event, data, comment } = message;
  if (isEmpty(message)) return 'the message has no field; give at least one of "id", "event", "data" and "comment"';
  // A line break would let the value forge further fields, and browsers ignore an id that holds NUL.
  if (id !== undefined && /[\r\n\0]/.test(id)) return '"id" cannot hold CR, LF or NUL';
  if (event !== undefined && /[\r\n]/.test(event)) return '"event" cannot hold CR or LF';
  if (event?.startsWith(RESERVED_EVENT_PREFIX)) {
    return `"event" cannot start with "${RESERVED_EVENT_PREFIX}", which is reserved for the server`;
  }
  if (id?.isWellFormed() === false) return loneSurrogate("id");
  if (event?.isWellFormed() === false) return loneSurrogate("event");
  if (data?.isWellFormed() === false) return loneSurrogate("data");
  if (comment?.some((line) => !line.isWellFormed())) return loneSurrogate("comment");
  return message.channel ? findChannelFault(message.channel) : undefined;
}

function loneSurrogate(field: string): string {
  return `"${field}" holds half of a surrogate pair, which is not valid Unicode text`;
}
