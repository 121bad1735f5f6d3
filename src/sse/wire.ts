import { DEFAULT_CHANNEL } from "./channel.ts";
import { type Message, RESERVED_EVENT_PREFIX } from "./message.ts";

export type Gap = { reason: "slow"; missed: number } | { reason: "error" | "expired" | "unknown" };

export const GAP_EVENT = `${RESERVED_EVENT_PREFIX}gap`;

function prefixLines(prefix: string, text: string): string {
  return `${prefix}${text.replace(/\r\n?|\n/g, `\n${prefix}`)}\n`;
}

/** The wire form of a message that has passed `findFault`. */
export function encodeMessage({ id, event, data, comment, retry }: Message): Buffer {
  let text = "";
  if (id !== undefined) text += `id: ${id}\n`;
  if (event !== undefined) text += `event: ${event}\n`;
  if (data !== undefined) text += prefixLines("data: ", data);
  if (comment) for (const line of comment) text += prefixLines(": ", line);
  if (retry !== undefined) text += `retry: ${retry}\n`;
  return Buffer.from(`${text}\n`);
}

/** The event that stands in for messages a subscriber will not get. */
export function gapMessage(gap: Gap, id?: string): Message {
  return { id, event: GAP_EVENT, data: JSON.stringify(gap) };
}

/** The message with its channel in its data, which is all that a browser passes on. */
export function inEnvelope(message: Message): Message {
  const { channel = DEFAULT_CHANNEL, data } = message;
  return data === undefined ? message : { ...message, data: JSON.stringify({ channel, data }) };
}

/** A delay that keeps clients which were all sent away together from coming back together. */
export function spreadRetry(): number {
  return 500 + Math.floor(Math.random() * 2500);
}
