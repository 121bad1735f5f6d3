import type { Frame } from "./frame.ts";

/** The frames of one write. */
export interface Chunk {
  readonly content: string | Uint8Array;
  readonly size: number;
  readonly messages: number;
  readonly lastId: string | undefined;
}

function bytesOf(frames: readonly Frame[]): Buffer {
  return frames.length === 1 ? (frames[0] as Frame).bytes : Buffer.concat(frames.map((frame) => frame.bytes));
}

/** Joins frames for a write, and remembers the last result: neighbours in the line mostly hold the same frames. */
export class Joiner implements Chunk {
  content: string | Uint8Array = "";
  size = 0;
  messages = 0;
  lastId: string | undefined;
  private frames?: readonly Frame[];
  /** The length of `frames` when they were joined. */
  private count = 0;

  /** The result holds until the next call. */
  join(frames: readonly Frame[]): Chunk {
    if (!this.isJoinOf(frames)) this.joinAnew(frames);
    else if (typeof this.content === "string") this.content = bytesOf(frames);
    return this;
  }

  forget(): void {
    this.frames = undefined;
    this.content = "";
  }

  private isJoinOf(frames: readonly Frame[]): boolean {
    const joined = this.frames;
    if (!joined || this.count !== frames.length) return false;
    if (joined === frames) return true;
    for (let i = 0; i < frames.length; i++) {
      const [one, other] = [frames[i] as Frame, joined[i] as Frame];
      if (one !== other && (one.source !== "notice" || other.source !== "notice" || !one.bytes.equals(other.bytes))) {
        return false;
      }
    }
    return true;
  }

  private joinAnew(frames: readonly Frame[]): void {
    this.size = this.messages = 0;
    this.lastId = undefined;
    for (let i = 0; i < frames.length; i++) {
      const frame = frames[i] as Frame;
      this.size += frame.size;
      this.messages += frame.messages;
      if (frame.id !== undefined) this.lastId = frame.id;
    }
    // A socket encodes text at each write, which is the cheapest way for a frame that is written once.
    this.content = frames.length === 1 ? (frames[0] as Frame).content : bytesOf(frames);
    this.frames = frames;
    this.count = frames.length;
  }
}
