/** Gives the current token, or nothing. `wasRefused` is true after a 401, when a cached token will not do. */
export type TokenSource = (request: {
  wasRefused: boolean;
}) => string | null | undefined | Promise<string | null | undefined>;

export interface RequestOptions {
  /** Sent as `Authorization: Bearer <token>`. A function is asked before each request, and once more after a 401. */
  token?: string | TokenSource;
  headers?: Record<string, string> | [string, string][] | Headers;
  signal?: AbortSignal;
  /** As for `fetch`: "include" lets a browser send its cookies to another origin. */
  credentials?: "omit" | "same-origin" | "include";
}

export interface PublishOptions extends RequestOptions {
  /** With a store, a publish that repeats this key is not stored again. */
  idempotencyKey?: string;
  /** Ends the channel in the same step. A text is the reason. */
  end?: boolean | string;
}

/** Strings and bytes are pieces of the body. Any other value is sent as one line of JSON. */
export type PipeSource = Response | ReadableStream<unknown> | AsyncIterable<unknown>;

export interface PipeOptions extends RequestOptions {
  /** Ends the channel after the source: as "done", or as "aborted" if the source or this process fails. */
  end?: boolean;
  /** Says how the body is cut into messages. By default that of a Response, and otherwise a message for each line. */
  contentType?: string;
}

export interface PipeReceipt {
  published: number;
  /** Of the last message, if there was one. */
  id?: string;
}

export interface HistoryOptions extends RequestOptions {
  /** How many of the newest messages. Default 100, at most 1,000. */
  last?: number;
  /** Only messages before this id. */
  before?: string;
  /** The messages after this id or position. */
  lastEventId?: string;
  /** The newest message of each channel. */
  latest?: boolean;
}

export interface HistoryPage {
  /** Oldest first. */
  messages: { id: string; channel: string; event?: string; data?: string; comment?: string[] }[];
  /** Given as `lastEventId`, it leads to exactly what came after this page. */
  position: string;
  more: boolean;
}

export interface Member<Info = unknown> {
  user: string;
  info?: Info;
}

export interface MemberList<Info = unknown> {
  channel: string;
  /** It may be more than are listed: the server lists up to 1,000. */
  count: number;
  members: Member<Info>[];
}

export interface Message {
  /** Needed only if the URL names none. */
  channel?: string;
  id?: string | number;
  event?: string;
  /** A string arrives as it is, any other value as JSON. */
  data?: unknown;
  comment?: string | readonly string[];
}

export interface Acceptance {
  /** Messages, these included, that are not yet written to all their subscribers. */
  queued: number;
  /** How many it is offered to. */
  subscribers: number;
  /** Set when the store had seen the idempotency key. */
  duplicate?: boolean;
}

export interface Receipt extends Acceptance {
  /** Present when the server has a store. */
  id?: string;
}

export interface BatchReceipt extends Acceptance {
  /** Present when the server has a store. */
  ids?: string[];
}

export interface Reconnect {
  /** What went wrong; undefined when the server ended a working stream. */
  error: Error | undefined;
  delayMs: number;
}

export interface SubscribeOptions extends RequestOptions {
  /** Where to resume from. */
  lastEventId?: string;
  /** The wait before reconnecting, until the server sends a `retry`. Default 1,000. */
  retryMs?: number;
  /** The most that failures in a row add to that wait. Default 30,000. */
  maxBackoffMs?: number;
  /** The most characters in one event, field names included. A longer one throws a RangeError. Default 16,777,216. */
  maxEventLength?: number;
  /** Called each time a stream opens. */
  onOpen?(): void;
  /** Called before each wait. Throw to give up. */
  onReconnect?(reconnect: Reconnect): void;
}

export interface ServerEvent {
  /** The last id so far, as in `EventSource`; "" if there is none. */
  id: string;
  /** "message" unless the server named it. */
  event: string;
  data: string;
}

export interface Subscription extends AsyncIterable<ServerEvent> {
  /** Where a new subscription would go on without loss. It never runs ahead of the loop. */
  readonly lastEventId: string;
}
