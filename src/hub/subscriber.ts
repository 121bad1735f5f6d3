import type { MaybePromise } from "../base/async.ts";
import type { Message } from "../sse/message.ts";
import type { Missing } from "../store/store.ts";
import type { Publication } from "./frame.ts";
import { Outbox } from "./outbox.ts";
import type { EndReason } from "./stats.ts";

/** Something that must happen before a subscriber's later messages, such as a hook that waits. */
export type Step = () => MaybePromise<void>;

let lastId = 0;

export class Subscriber extends Outbox {
  readonly id = ++lastId;
  /** `ending` gets no new messages; `finishing` has its last frame queued. */
  state: "new" | "open" | "ending" | "finishing" | "closed" = "new";
  /** The client's IP address. */
  address = "";
  openedAt = 0;
  /** When its token expires, on the clock of `openedAt`. */
  expiresAt = Number.POSITIVE_INFINITY;
  /** Set once the server has decided to end it. */
  endReason?: EndReason;
  /** When an open stream times out, or when an ending one stops waiting for its backlog. */
  deadline = Number.POSITIVE_INFINITY;
  /** Present while a step runs: what comes after it, in order. Its messages have yet to pass the `message` hook. */
  backlog?: (Publication | Step)[];
  backlogBytes = 0;
  /** Messages dropped from the backlog that no gap event has reported yet. */
  backlogMissed = 0;
  /** What the running step still owes the client. */
  owed?: "message" | "catchup" | "replay";
  /** The last frame of an ending stream. Its `id` is the store's position when the stream left its channels. */
  farewell?: Message;
  /** Reviews that wait in its backlog. */
  reviewsDue = 0;
  /** While it is reviewed: the patterns that it had before, which go on collecting messages. */
  formerPatterns?: readonly string[];
  /** Ids that `catchup` sent, which its backlog must not repeat. */
  caughtUpIds?: Set<string>;

  /**
   * Set while live messages pass it by, because the store will supply them: the `seq` to go on after, or why it cannot
   * go on, or "start" until it is known where it starts.
   */
  resumeAt?: number | Missing | "start";
  /** The newest loss in the store that it has been told of. */
  toldOfLoss = 0;

  constructor(
    /** Changed only through `Streams.setPatterns`, which keeps the index true. */
    public patterns: readonly string[],
    readonly wantsEnvelope = false,
  ) {
    super();
  }

  /** The patterns under which the index lists it. */
  get indexedPatterns(): readonly string[] {
    return this.formerPatterns ? [...this.patterns, ...this.formerPatterns] : this.patterns;
  }

  get isIdle(): boolean {
    return this.isReceiving && this.queued === 0 && !this.fullSince;
  }

  get isReceiving(): boolean {
    return this.state === "open" || this.state === "ending";
  }
}
