import { type Message, RESERVED_EVENT_PREFIX } from "./message.ts";

export const END_EVENT = `${RESERVED_EVENT_PREFIX}end`;
export const DONE = "done";
export const ABORTED = "aborted";

const MAX_REASON_LENGTH = 64;

/** Says why a text cannot be the reason of an end, or nothing if it can. */
export function findReasonFault(reason: string): string | undefined {
  const { length } = [...reason];
  if (length >= 1 && length <= MAX_REASON_LENGTH) return undefined;
  return `the reason has ${length} characters; it takes 1 to ${MAX_REASON_LENGTH}`;
}

/** The last message of a channel. No publisher can forge one, since its event is reserved. */
export function endMessage(channel: string, reason: string): Message {
  return { channel, event: END_EVENT, data: JSON.stringify({ channel, reason }) };
}

export function isEnd({ event }: Message): boolean {
  return event === END_EVENT;
}

export function reasonOfEnd({ data = "" }: Message): string {
  return JSON.parse(data).reason;
}
