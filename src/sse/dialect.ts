import { DEFAULT_CHANNEL } from "./channel.ts";
import type { Message } from "./message.ts";
import { encodeMessage, GAP_EVENT, type Gap } from "./wire.ts";

/** The last words of a stream that the server ends. */
export interface Farewell {
  comment?: string;
  retry?: number;
}

/** The server's own events. */
export type Notice =
  | { kind: "greeting" }
  | { kind: "keepAlive"; text: string }
  | { kind: "position"; id: string }
  | { kind: "gap"; gap: Gap; id?: string }
  | ({ kind: "farewell" } & Farewell);

/** How a kind of client wants its stream spelled. Everything that is written to a stream passes one. */
export interface Dialect {
  message(message: Message): string;
  /** May be empty. */
  notice(notice: Notice): string;
}

function spellNotice(notice: Notice): string {
  switch (notice.kind) {
    case "greeting":
      return ": ok\n\n";
    case "keepAlive":
      return encodeMessage({ comment: [notice.text] });
    case "position":
      return encodeMessage({ id: notice.id });
    case "gap":
      return encodeMessage({ id: notice.id, event: GAP_EVENT, data: JSON.stringify(notice.gap) });
    case "farewell": {
      const { comment, retry } = notice;
      if (comment !== undefined) return encodeMessage({ comment: [comment], retry });
      return retry === undefined ? "" : encodeMessage({ retry });
    }
  }
}

export const STANDARD: Dialect = { message: encodeMessage, notice: spellNotice };

/** Puts each message's channel in its data, which is all that a browser passes on. */
export const ENVELOPED: Dialect = {
  message(message) {
    const { channel = DEFAULT_CHANNEL, data } = message;
    return encodeMessage(data === undefined ? message : { ...message, data: JSON.stringify({ channel, data }) });
  },
  notice: spellNotice,
};
