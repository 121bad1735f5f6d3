import { type Message, RESERVED_EVENT_PREFIX } from "./message.ts";

export type Gap = { reason: "slow"; missed: number } | { reason: "error" | "expired" | "unknown" };

export const GAP_EVENT = `${RESERVED_EVENT_PREFIX}gap`;

function prefixLines(prefix: string, text: string): string {
  const isOneLine = !text.includes("\n") && !text.includes("\r");
  return `${prefix}${isOneLine ? text : text.replace(/\r\n?|\n/g, `\n${prefix}`)}\n`;
}

/** The wire form of a message that has passed `findFault`. */
export function encodeMessage({ id, event, data, comment, retry }: Message): string {
  let text = "";
  if (id !== undefined) text += `id: ${id}\n`;
  if (event !== undefined) text += `event: ${event}\n`;
  if (data !== undefined) text += prefixLines("data: ", data);
  if (comment) for (const line of comment) text += prefixLines(": ", line);
  if (retry !== undefined) text += `retry: ${retry}\n`;
  return `${text}\n`;
}

/** A delay that keeps clients which were all sent away together from coming back together. */
export function spreadRetry(): number {
  return 500 + Math.floor(Math.random() * 2500);
}
