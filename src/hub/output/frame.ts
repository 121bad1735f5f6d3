import type { Waiting } from "./waiting.ts";

/** The published messages that a frame spells. They wait for as long as any of their frames does. */
export interface Source {
  readonly isStored: boolean;
  readonly messages: number;
  hold(): void;
  release(): void;
}

/** A piece of a stream in its wire form, shared by every queue that holds it. */
export class Frame {
  readonly size: number;
  /** The server's own word counts as none. */
  readonly messages: number;
  private holders = 0;

  /**
   * `id` is what a client is left holding after it. The `source` of a message for one stream alone is `direct`; that of
   * the server's own word, such as a gap, is `notice`.
   */
  constructor(
    private wire: string | Buffer,
    readonly id: string | undefined,
    readonly source: Source | "direct" | "notice",
    private readonly waiting: Waiting,
  ) {
    this.size = Buffer.byteLength(wire);
    this.messages = typeof source === "object" ? source.messages : source === "direct" ? 1 : 0;
  }

  /** Text, until someone has asked for `bytes`. */
  get content(): string | Buffer {
    return this.wire;
  }

  get bytes(): Buffer {
    if (typeof this.wire === "string") this.wire = Buffer.from(this.wire);
    return this.wire;
  }

  /** Only these are dropped for a slow reader, who is then told how many. */
  get isUnstoredMessage(): boolean {
    return typeof this.source === "string" ? this.source === "direct" : !this.source.isStored;
  }

  hold(): void {
    if (this.holders++ > 0) return;
    this.waiting.countBytes(this.size);
    if (typeof this.source === "object") this.source.hold();
  }

  release(): void {
    if (--this.holders > 0) return;
    this.waiting.countBytes(-this.size);
    if (typeof this.source === "object") this.source.release();
  }
}
