import { encodeMessage, gapMessage } from "../sse/wire.ts";
import type { Frame } from "./frame.ts";
import type { Outbox } from "./outbox.ts";
import type { Stats } from "./stats.ts";

/** Sockets written per turn of the event loop. Publishes that arrive between turns join the next write. */
const SLICE = 16;
/** Also the most that a full socket keeps outside the shared frames, unless one frame is larger. */
const MAX_WRITE_BYTES = 256 * 1024;
/** A write gains little beyond this many frames, so from here on publishers wait. */
const MAX_LAG_FRAMES = 1024;
/** The same in bytes. It leaves room for publishes that are under way, so that a queue is mostly one write. */
const MAX_LAG_BYTES = MAX_WRITE_BYTES / 2;

export interface FlusherEvents<T> {
  /** The socket is full and more frames wait. */
  stalled(outbox: T): void;
  gone(outbox: T): void;
}

/** Writes queues to their sockets in slices, so that writes grow with the load and an idle server adds no delay. */
export class Flusher<T extends Outbox> {
  private line: T[] = [];
  private next = 0;
  private scheduled = false;
  private caughtUp?: PromiseWithResolvers<void>;
  private joined = NOTHING;

  constructor(
    private readonly events: FlusherEvents<T>,
    private readonly stats: Stats,
  ) {}

  enqueue(outbox: T, frame: Frame): void {
    outbox.push(frame);
    if (!outbox.due) this.schedule(outbox);
  }

  schedule(outbox: T): void {
    if (outbox.due) return;
    outbox.due = true;
    this.line.push(outbox);
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(this.flushSlice);
  }

  /** A promise while the server's own writing lags, which a publisher should wait for. */
  pace(): Promise<void> | undefined {
    if (!this.isLagging()) return undefined;
    this.caughtUp ??= Promise.withResolvers();
    return this.caughtUp.promise;
  }

  /** Writes until the queue is empty or the socket is full. */
  flush(outbox: T, now = performance.now()): void {
    while (outbox.socket && !outbox.fullSince && (outbox.queued > 0 || outbox.missed > 0)) {
      const result = outbox.socket.write(this.nextChunk(outbox));
      outbox.lastWriteAt = now;
      if (result === 0) this.events.gone(outbox);
      else if (typeof result === "object") this.resumeAfter(result, outbox, now);
    }
    if (outbox.onDrained && outbox.socket && !outbox.fullSince) outbox.wake();
  }

  // The first in line has waited longest, so its queue shows the lag.
  private isLagging(): boolean {
    const first = this.line[this.next];
    if (!first || first.fullSince) return false;
    return first.queued >= MAX_LAG_FRAMES || first.queuedBytes >= MAX_LAG_BYTES;
  }

  private readonly flushSlice = (): void => {
    const now = performance.now();
    for (let written = 0; written < SLICE && this.next < this.line.length; ) {
      const outbox = this.line[this.next++] as T;
      outbox.due = false;
      if (outbox.fullSince) {
        outbox.unshare();
        // Judged here rather than at the publish, so that a socket which has drained meanwhile is seen first.
        this.events.stalled(outbox);
      } else {
        outbox.excused = outbox.queued;
        this.flush(outbox, now);
        written++;
      }
    }
    if (this.next * 2 >= this.line.length) {
      this.line = this.line.slice(this.next);
      this.next = 0;
    }
    if (this.caughtUp && !this.isLagging()) {
      this.caughtUp.resolve();
      this.caughtUp = undefined;
    }
    this.scheduled = this.line.length > 0;
    if (this.scheduled) setImmediate(this.flushSlice);
    else this.joined = NOTHING;
  };

  private resumeAfter(drained: Promise<unknown>, outbox: T, now: number): void {
    outbox.fullSince = now;
    drained.then(
      () => {
        outbox.fullSince = 0;
        this.flush(outbox);
      },
      () => this.events.gone(outbox),
    );
  }

  private nextChunk(outbox: T): Uint8Array {
    const frames = outbox.take(MAX_WRITE_BYTES);
    outbox.excused = Math.max(0, outbox.excused - frames.length);
    // Neighbours in the line mostly hold the same frames.
    if (!isJoinOf(this.joined, frames)) this.joined = join(frames);
    this.stats.delivered += this.joined.messages;
    if (outbox.missed === 0) return this.joined.bytes;
    this.stats.gaps.slow++;
    const gap = encodeMessage(gapMessage({ reason: "slow", missed: outbox.missed }));
    outbox.missed = 0;
    return Buffer.concat([gap, this.joined.bytes]);
  }
}

interface Joined {
  frames: readonly Frame[];
  /** The length of `frames` when they were joined. */
  count: number;
  bytes: Uint8Array;
  /** The frames that are not the server's own word. */
  messages: number;
}

function join(frames: readonly Frame[]): Joined {
  const pieces = frames.map((frame) => frame.bytes);
  const messages = frames.reduce((count, { source }) => count + (typeof source === "string" ? 0 : 1), 0);
  return {
    frames,
    count: frames.length,
    bytes: pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces),
    messages,
  };
}

const NOTHING = join([]);

function isJoinOf(joined: Joined, frames: readonly Frame[]): boolean {
  if (joined.count !== frames.length) return false;
  return joined.frames === frames || frames.every((frame, index) => frame === joined.frames[index]);
}
