import { DEFAULT_CHANNEL } from "./channel.ts";
import { END_EVENT } from "./end.ts";
import { type Message, RESERVED_EVENT_PREFIX } from "./message.ts";
import { encodeMessage, GAP_EVENT, type Gap } from "./wire.ts";

export const POSITION_EVENT = `${RESERVED_EVENT_PREFIX}position`;

/** The last words of a stream that the server ends. */
export interface Farewell {
  comment?: string;
  retry?: number;
}

/** The server's own events. */
export type Notice =
  | { kind: "greeting"; retry?: number }
  | { kind: "keepAlive"; text: string }
  | { kind: "position"; id: string }
  | { kind: "gap"; gap: Gap; id?: string }
  | { kind: "end"; id: string | undefined; data: string | undefined }
  | ({ kind: "farewell" } & Farewell);

/** How a kind of client wants its stream spelled. Everything that is written to a stream passes one. */
export interface Dialect {
  /** It has no word for the server's events, so a gap has to break the connection. */
  readonly isPlain: boolean;
  message(message: Message): string;
  /** May be empty. */
  notice(notice: Notice): string;
}

function spellNotice(notice: Notice): string {
  switch (notice.kind) {
    case "greeting":
      return notice.retry === undefined ? ": ok\n\n" : `: ok\n\n${encodeMessage({ retry: notice.retry })}`;
    case "keepAlive":
      return encodeMessage({ comment: [notice.text] });
    case "position":
      return encodeMessage({ id: notice.id });
    case "gap":
      return encodeMessage({ id: notice.id, event: GAP_EVENT, data: JSON.stringify(notice.gap) });
    case "end":
      return encodeMessage({ id: notice.id, event: END_EVENT, data: notice.data });
    case "farewell": {
      const { comment, retry } = notice;
      if (comment !== undefined) return encodeMessage({ comment: [comment], retry });
      return retry === undefined ? "" : encodeMessage({ retry });
    }
  }
}

const NOTICES = {
  standard: spellNotice,
  /** A page's script cannot see a frame that has only an id. */
  positions: (notice: Notice): string =>
    notice.kind === "position"
      ? encodeMessage({ id: notice.id, event: POSITION_EVENT, data: "{}" })
      : spellNotice(notice),
  /** Some libraries hand the program an event at every blank line. */
  plain: (notice: Notice): string =>
    "id" in notice || "gap" in notice ? "" : spellNotice(notice).replaceAll("\n\n", "\n"),
};

export type NoticeStyle = keyof typeof NOTICES;

/** Puts the channel in the data, which is all that a browser passes on. */
function encodeInEnvelope(message: Message): string {
  const { channel = DEFAULT_CHANNEL, data } = message;
  return encodeMessage(data === undefined ? message : { ...message, data: JSON.stringify({ channel, data }) });
}

const dialects = new Map<string, Dialect>();

/** The same object for the same wishes, so that streams share their frames. */
export function dialectFor(style: NoticeStyle, inEnvelope: boolean): Dialect {
  const key = inEnvelope ? `enveloped ${style}` : style;
  const message = inEnvelope ? encodeInEnvelope : encodeMessage;
  const dialect = dialects.get(key) ?? { isPlain: style === "plain", message, notice: NOTICES[style] };
  dialects.set(key, dialect);
  return dialect;
}

export const STANDARD = dialectFor("standard", false);
