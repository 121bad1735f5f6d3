import type { Message } from "../sse/message.ts";
import { encodeMessage } from "../sse/wire.ts";
import type { Draft, Origin } from "./hooks.ts";

/** What waits for any subscriber, each thing counted once however many wait for it. */
export class Waiting {
  messages = 0;
  bytes = 0;
}

/** A message in its wire form, shared by every queue that holds it. */
export class Frame {
  readonly bytes: Buffer;
  readonly size: number;
  private holders = 0;

  /** A `notice` is the server's own word, such as a gap: it is never dropped, and counts as no delivery. */
  constructor(
    message: Message,
    private readonly waiting: Waiting,
    readonly source?: Publication | "notice",
  ) {
    this.bytes = encodeMessage(message);
    this.size = this.bytes.length;
  }

  hold(): void {
    if (this.holders++ > 0) return;
    this.waiting.bytes += this.size;
    if (typeof this.source === "object") this.source.hold();
  }

  release(): void {
    if (--this.holders > 0) return;
    this.waiting.bytes -= this.size;
    if (typeof this.source === "object") this.source.release();
  }
}

/** A published message on its way to its subscribers. Whoever creates it calls `dispatched` once. */
export class Publication implements Draft {
  readonly message: Message;
  readonly origin?: Origin;
  private holders = 1;
  private undecided = 1;
  private shared?: Frame;

  constructor(
    draft: Draft,
    private readonly waiting: Waiting,
  ) {
    this.message = draft.message;
    this.origin = draft.origin;
    waiting.messages++;
  }

  /** The message as published, encoded once. */
  get frame(): Frame {
    this.shared ??= this.variant(this.message);
    return this.shared;
  }

  /** A frame that some subscribers get in place of the shared one. */
  variant(message: Message): Frame {
    return new Frame(message, this.waiting, this);
  }

  /** Keeps it for a subscriber whose verdict comes later, until `decided`. */
  defer(): void {
    this.undecided++;
    this.frame.hold();
  }

  decided(): void {
    this.frame.release();
    if (--this.undecided === 0) this.origin?.release();
  }

  dispatched(): void {
    this.release();
    if (--this.undecided === 0) this.origin?.release();
  }

  hold(): void {
    this.holders++;
  }

  release(): void {
    if (--this.holders === 0) this.waiting.messages--;
  }
}
