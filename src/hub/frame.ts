import type { Message } from "../sse/message.ts";
import { encodeMessage, inEnvelope } from "../sse/wire.ts";
import type { Position } from "../store/position.ts";
import type { Draft, Origin } from "./hooks.ts";
import type { Run } from "./run.ts";

/** What waits for any subscriber, each thing counted once however many wait for it. */
export class Waiting {
  messages = 0;
  bytes = 0;
}

/** A message in its wire form, shared by every queue that holds it. */
export class Frame {
  readonly bytes: Buffer;
  readonly size: number;
  /** The run that begins with this frame, while any queue holds it. */
  opens?: Run;
  private holders = 0;

  /**
   * A frame without a source is for one subscriber alone. A `notice` is the server's own word, such as a gap, and is
   * never dropped. A `position` is true only while the frames before it stay.
   */
  constructor(
    message: Message,
    private readonly waiting: Waiting,
    readonly source?: Publication | "notice" | "position",
  ) {
    this.bytes = encodeMessage(message);
    this.size = this.bytes.length;
  }

  /** Where its message is in the store, if it is there. */
  get seq(): number | undefined {
    return typeof this.source === "object" ? this.source.stored?.seq : undefined;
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
  private plain?: Frame;
  private enveloped?: Frame;
  private lastVariant?: { changed: Message; wantsEnvelope: boolean; frame: Frame };

  constructor(
    draft: Draft,
    private readonly waiting: Waiting,
    readonly stored?: Position,
  ) {
    this.message = draft.message;
    this.origin = draft.origin;
    waiting.messages++;
  }

  /** The message as published, encoded once. */
  get frame(): Frame {
    this.plain ??= new Frame(this.message, this.waiting, this);
    return this.plain;
  }

  frameFor({ wantsEnvelope }: { wantsEnvelope: boolean }): Frame {
    if (!wantsEnvelope) return this.frame;
    this.enveloped ??= new Frame(inEnvelope(this.message), this.waiting, this);
    return this.enveloped;
  }

  /** The frame for a message that the hook has changed. Neighbours with the same change share it. */
  variant(changed: Message, { wantsEnvelope }: { wantsEnvelope: boolean }): Frame {
    const last = this.lastVariant;
    if (last?.changed === changed && last.wantsEnvelope === wantsEnvelope) return last.frame;
    // Without an id, a client would resume from an earlier message and get this one again.
    const id = this.stored ? changed.id || this.message.id : changed.id;
    const message = { ...changed, id, channel: this.message.channel };
    const frame = new Frame(wantsEnvelope ? inEnvelope(message) : message, this.waiting, this);
    this.lastVariant = { changed, wantsEnvelope, frame };
    return frame;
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
