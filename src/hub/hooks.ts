import type { MaybePromise } from "../base/async.ts";
import type { Farewell } from "../sse/dialect.ts";
import type { Message } from "../sse/message.ts";
import type { Change, Member } from "../store/peers.ts";
import type { Identity } from "./identity.ts";
import type { EndReason } from "./stats.ts";

/** A request as hooks see it. */
export interface RequestInfo {
  method: string;
  uri: string;
  path: string;
  query: string;
  /** By lower-case name. A value has one character for each byte. */
  headers: Record<string, string>;
  addr: { ip: string; port: number };
  /** The names and patterns that a subscriber's URL asked for. */
  channels?: readonly string[];
  /** In their place, the selectors of a Mercure subscriber. */
  topics?: readonly string[];
  /** The payload of its verified token, as JSON text. */
  claims?: string;
  /** A publisher's body, unpacked, until the `publish` hook has seen all its messages. */
  body?: Uint8Array;
}

/** What the `message` hook needs to know of a publish besides the message. */
export abstract class Origin {
  private kept?: Origin;

  /** What a script has made of it, so as not to read it anew for each subscriber. */
  get copy(): Origin | undefined {
    return this.kept;
  }

  keepCopy(copy: Origin | undefined): void {
    this.kept?.release();
    this.kept = copy;
  }

  /** The `pub` as a store keeps it. */
  abstract serialize(): string;

  /** Called once, when the hook has no more use for it. */
  release(): void {
    this.keepCopy(undefined);
  }
}

/** A message that may be published. */
export interface Draft {
  message: Message;
  origin?: Origin;
}

export class Refusal {
  constructor(
    readonly status: number,
    readonly reason: string,
  ) {}
}

/** Skip the subscriber, deliver the message as it is, or deliver this one in its place. Or the hook has failed. */
export type Verdict = boolean | Message | "failed";

/** A stream, as a script sees it. Once it is over, every call does nothing. */
export interface Subscriber {
  readonly id: number;
  /** `ending` gets no new messages; `finishing` has its last frame queued. */
  readonly state: "new" | "open" | "ending" | "finishing" | "closed";
  readonly isReceiving: boolean;
  readonly patterns: readonly string[];
  readonly identity: Identity | undefined;
  identify(identity: Identity | undefined): void;
  /**
   * Changes its channels at the log's present position, however far behind it is. With `fromStart`, the change also
   * holds for what it has yet to be replayed.
   */
  changeChannels(edit: (patterns: readonly string[]) => readonly string[], fromStart?: boolean): void;
  /** Writes to this stream alone, past the `message` hook and the store. */
  send(message: Message): void;
  /** Writes what still waits for it, then `farewell`, and ends it. */
  end(reason: EndReason, farewell: Farewell): void;
  /**
   * Lets `judge` decide anew on an open stream and its channels, after the messages that it already waits for. Later
   * ones are held back meanwhile, and go out only if it is kept and still listens to their channel. Gives a promise of
   * the decision, unless the stream has other things to wait for first.
   */
  review(judge: () => MaybePromise<Refusal | undefined>): Promise<void> | undefined;
}

/** The script, as the hub and the routes see it. No method throws or rejects. */
export interface Hooks {
  defines(hook: "publish" | "catchup" | "message" | Change): boolean;
  /** The message may be empty. Gives undefined if it is afterwards. */
  publish(request: RequestInfo, message: Message): MaybePromise<Draft | Refusal | undefined>;
  subscribe(subscriber: Subscriber, request: RequestInfo): MaybePromise<Refusal | undefined>;
  /** Gives undefined if the hook failed. */
  catchup(subscriber: Subscriber, lastEventId: string | undefined): MaybePromise<Message[] | undefined>;
  /** One verdict for each subscriber, in their order. The list of subscribers must never change afterwards. */
  message(draft: Draft, subscribers: readonly Subscriber[]): MaybePromise<Verdict>[];
  /** Gives the retry in milliseconds, or undefined for the default. */
  timeout(subscriber: Subscriber, elapsedMs: number): MaybePromise<number | undefined>;
  unsubscribe(subscriber: Subscriber): void;
  memberChanged(change: Change, member: Member): MaybePromise<void>;
}
