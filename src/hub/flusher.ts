import { encodeMessage, gapMessage } from "../sse/wire.ts";
import type { Frame } from "./frame.ts";
import type { Outbox } from "./outbox.ts";
import type { Stats } from "./stats.ts";

/** Sockets written per turn of the event loop. Publishes that arrive between turns join the next write. */
const SLICE = 32;
/** Also the most that a full socket keeps outside the shared frames, unless one frame is larger. */
const MAX_WRITE_BYTES = 256 * 1024;
/** A write gains little beyond this many frames, so from here on publishers wait. */
const MAX_LAG_FRAMES = 512;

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
  private lastRun: Frame[] = [];
  private lastChunk: Uint8Array = new Uint8Array();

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
    while (outbox.socket && !outbox.fullSince && (outbox.queue.length > 0 || outbox.missed > 0)) {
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
    return first.queue.length >= MAX_LAG_FRAMES || first.queuedBytes >= MAX_WRITE_BYTES;
  }

  private readonly flushSlice = (): void => {
    const now = performance.now();
    for (let written = 0; written < SLICE && this.next < this.line.length; ) {
      const outbox = this.line[this.next++] as T;
      outbox.due = false;
      if (outbox.fullSince) {
        // Judged here rather than at the publish, so that a socket which has drained meanwhile is seen first.
        this.events.stalled(outbox);
      } else {
        outbox.excused = outbox.queue.length;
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
    else this.lastRun = [];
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
    const run = outbox.take(MAX_WRITE_BYTES);
    outbox.excused = Math.max(0, outbox.excused - run.length);
    const chunk = this.join(run);
    let messages = 0;
    for (const frame of run) {
      if (typeof frame.source !== "string") messages++;
      frame.release();
    }
    this.stats.delivered += messages;
    if (outbox.missed === 0) return chunk;
    this.stats.gaps.slow++;
    const gap = encodeMessage(gapMessage({ reason: "slow", missed: outbox.missed }));
    outbox.missed = 0;
    return Buffer.concat([gap, chunk]);
  }

  // Neighbours in the line mostly hold the same frames, so the last joined run is kept.
  private join(run: Frame[]): Uint8Array {
    if (run.length === 1) return (run[0] as Frame).bytes;
    if (run.length === 0 || !isSameRun(run, this.lastRun)) {
      this.lastRun = run;
      this.lastChunk = Buffer.concat(run.map((frame) => frame.bytes));
    }
    return this.lastChunk;
  }
}

function isSameRun(a: Frame[], b: Frame[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}
