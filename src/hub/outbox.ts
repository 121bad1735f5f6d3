import type { Frame } from "./frame.ts";
import { Run } from "./run.ts";

/** The client's end of a stream. */
export interface Socket {
  /** Always takes the chunk. Gives a promise while the socket is full, and 0 once the client is gone. */
  write(chunk: Uint8Array): number | Promise<unknown>;
  /** Ends the stream properly. */
  end(): void;
  /** Drops the connection. */
  abort(): void;
}

/** The frames that wait for one socket: the start of a shared run or, once it has parted from that, a list of its own. */
export class Outbox {
  private run?: Run;
  private own?: Frame[];
  /** How many frames wait. Only this class changes it, and `queuedBytes`. */
  queued = 0;
  queuedBytes = 0;
  /** Whether it stands in the flusher's line. */
  due = false;
  socket?: Socket;
  /** Since when the socket has been full; 0 while it is not. */
  fullSince = 0;
  lastWriteAt = 0;
  /** Frames at the head of the queue that piled up through the server's lag, which is not the reader's fault. */
  excused = 0;
  /** Messages dropped from the head of the queue that no gap event has reported yet. */
  missed = 0;
  /** Called once, when everything queued is written and the socket has room. */
  onDrained?: () => void;

  // Small enough for the compiler to inline into the loops that deliver.
  push(frame: Frame): void {
    if (this.run?.frames[this.queued] !== frame) this.place(frame);
    this.queued++;
    this.queuedBytes += frame.size;
  }

  pushFirst(frame: Frame): void {
    this.push(frame);
    if (this.queued > 1) this.unshare().unshift(this.unshare().pop() as Frame);
  }

  wake(): void {
    const { onDrained } = this;
    this.onDrained = undefined;
    onDrained?.();
  }

  /**
   * Removes the frames of one write from the head: at least one, and no more than fit in `maxBytes`. Outboxes that shared
   * them get the same array, which may grow later.
   */
  take(maxBytes: number): readonly Frame[] {
    const { run, queued } = this;
    if (run && this.queuedBytes <= maxBytes) {
      this.run = undefined;
      this.queued = this.queuedBytes = 0;
      run.release();
      return run.frames.length === queued ? run.frames : run.frames.slice(0, queued);
    }
    const own = this.unshare();
    let count = 0;
    let bytes = 0;
    for (const frame of own) {
      if (count > 0 && bytes + frame.size > maxBytes) break;
      bytes += frame.size;
      count++;
      frame.release();
    }
    this.queuedBytes -= bytes;
    this.queued -= count;
    if (this.queued === 0) this.own = undefined;
    return own.splice(0, count);
  }

  /** Drops the frames that `picks` chooses, asking from the oldest on. Gives their number. */
  drop(picks: (frame: Frame) => boolean): number {
    const kept = this.unshare().filter((frame) => {
      if (!picks(frame)) return true;
      this.queuedBytes -= frame.size;
      frame.release();
      return false;
    });
    const dropped = this.queued - kept.length;
    this.queued = kept.length;
    this.own = kept.length > 0 ? kept : undefined;
    if (dropped > 0) this.excused = 0;
    return dropped;
  }

  /** Gives the waiting frames, oldest first. It stops sharing them, and so keeps no other queue's frames alive. */
  unshare(): Frame[] {
    const { run } = this;
    if (run) {
      this.own = run.frames.slice(0, this.queued);
      for (const frame of this.own) frame.hold();
      this.run = undefined;
      run.release();
    }
    return this.own ?? [];
  }

  /** Finds the frame a place when no other holder of the run has added it yet. */
  private place(frame: Frame): void {
    if (this.queued === 0) {
      this.run = Run.startingWith(frame);
    } else if (this.run?.frames.length === this.queued) {
      this.run.append(frame);
    } else {
      frame.hold();
      this.unshare().push(frame);
    }
  }
}
