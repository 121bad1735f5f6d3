import type { Dialect } from "../sse/dialect.ts";
import { isEnd } from "../sse/end.ts";
import type { Message } from "../sse/message.ts";
import { formatPosition, type Position } from "../store/position.ts";
import type { Draft, Origin } from "./hooks.ts";
import { Frame, type Source } from "./output/frame.ts";
import type { Waiting } from "./output/waiting.ts";

/** Where a message stands in a store. */
export interface Place {
  position: Position;
  /** Whether a client that comes back with the message's `id` is resumed from here. */
  isResumable: boolean;
}

/** A message of the log, encoded once for all the streams that want it the same way. Its creator calls `letGo` once. */
export class Publication implements Draft, Source {
  private keepers = 1;
  private heldFrames = 0;
  private dialect?: Dialect;
  private frame?: Frame;
  private otherFrames?: Map<Dialect, Frame>;
  private lastVariant?: { changed: Message; dialect: Dialect; frame: Frame };

  constructor(
    readonly message: Message,
    readonly origin: Origin | undefined,
    /** Orders it in the log, also without a store. */
    readonly seq: number,
    private readonly place: Place | undefined,
    private readonly waiting: Waiting,
  ) {}

  get position(): Position | undefined {
    return this.place?.position;
  }

  get isStored(): boolean {
    return this.place !== undefined;
  }

  get messages(): number {
    return 1;
  }

  frameFor(dialect: Dialect): Frame {
    return dialect === this.dialect ? (this.frame as Frame) : this.findFrame(dialect);
  }

  /** The frame for a message that the hook has changed. Neighbours with the same change share it. */
  variant(changed: Message, dialect: Dialect): Frame {
    const last = this.lastVariant;
    if (last?.changed === changed && last.dialect === dialect) return last.frame;
    // Without an id, a client would resume from an earlier message and get this one again.
    const id = this.place ? changed.id || this.message.id : changed.id;
    const frame = this.encode({ ...changed, id, channel: this.message.channel }, dialect);
    this.lastVariant = { changed, dialect, frame };
    return frame;
  }

  /** Keeps its origin for a `message` hook that runs later, until `letGo`. */
  keep(): void {
    this.keepers++;
  }

  letGo(): void {
    if (--this.keepers === 0) this.origin?.release();
  }

  hold(): void {
    if (this.heldFrames++ === 0) this.waiting.countMessages(1);
  }

  release(): void {
    if (--this.heldFrames === 0) this.waiting.countMessages(-1);
  }

  private findFrame(dialect: Dialect): Frame {
    if (!this.dialect) {
      this.dialect = dialect;
      this.frame = this.encode(this.message, dialect);
      return this.frame;
    }
    this.otherFrames ??= new Map();
    const frame = this.otherFrames.get(dialect) ?? this.encode(this.message, dialect);
    this.otherFrames.set(dialect, frame);
    return frame;
  }

  private encode(message: Message, dialect: Dialect): Frame {
    const { place } = this;
    const text = isEnd(message)
      ? dialect.notice({ kind: "end", id: message.id, data: message.data })
      : dialect.message(message);
    if (!place || (place.isResumable && message.id === this.message.id)) {
      return new Frame(text, place && message.id, this, this.waiting);
    }
    const id = formatPosition(place.position);
    return new Frame(text + dialect.notice({ kind: "position", id }), id, this, this.waiting);
  }
}
