import { MAX_CHANNEL_BYTES } from "../../sse/channel.ts";

/** Sorts after whatever a channel's name can go on with. */
export const PAST_ALL_NAMES = "\u{10ffff}".repeat(Math.ceil((MAX_CHANNEL_BYTES + 1) / 4));

/** Names that begin with this are no channels, and no pattern matches them. */
export const OTHER_NAMESPACE = ",";

/** SQLite's order, that of UTF-8. JavaScript's own differs for characters beyond U+FFFF. */
export function compareNames(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let at = 0; at < shared; at++) {
    if (a.charCodeAt(at) !== b.charCodeAt(at)) return (a.codePointAt(at) as number) - (b.codePointAt(at) as number);
  }
  return a.length - b.length;
}
