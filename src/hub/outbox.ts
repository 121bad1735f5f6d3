import type { Frame } from "./frame.ts";

/** The client's end of a stream. */
export interface Socket {
  /** Always takes the chunk. Gives a promise while the socket is full, and 0 once the client is gone. */
  write(chunk: Uint8Array): number | Promise<unknown>;
  /** Ends the stream properly. */
  end(): void;
  /** Drops the connection. */
  abort(): void;
}

/** The frames that wait for one socket. */
export class Outbox {
  socket?: Socket;
  queue: Frame[] = [];
  queuedBytes = 0;
  /** Whether it stands in the flusher's line. */
  due = false;
  /** Since when the socket has been full; 0 while it is not. */
  fullSince = 0;
  lastWriteAt = 0;
  /** Frames at the head of the queue that piled up through the server's lag, which is not the reader's fault. */
  excused = 0;
  /** Messages dropped from the head of the queue that no gap event has reported yet. */
  missed = 0;
  /** Called once, when everything queued is written and the socket has room. */
  onDrained?: () => void;

  push(frame: Frame): void {
    frame.hold();
    this.queue.push(frame);
    this.queuedBytes += frame.size;
  }

  wake(): void {
    const { onDrained } = this;
    this.onDrained = undefined;
    onDrained?.();
  }

  /** Removes the frames of one write from the head: at least one, and no more than fit in `maxBytes`. */
  take(maxBytes: number): Frame[] {
    const { queue } = this;
    if (this.queuedBytes <= maxBytes) {
      this.queue = [];
      this.queuedBytes = 0;
      return queue;
    }
    let count = 0;
    let bytes = 0;
    for (const { size } of queue) {
      if (count > 0 && bytes + size > maxBytes) break;
      bytes += size;
      count++;
    }
    this.queuedBytes -= bytes;
    return queue.splice(0, count);
  }

  /** Drops the frames that `picks` chooses, asking from the oldest on. Gives their number. */
  drop(picks: (frame: Frame) => boolean): number {
    const before = this.queue.length;
    this.queue = this.queue.filter((frame) => {
      if (!picks(frame)) return true;
      this.queuedBytes -= frame.size;
      frame.release();
      return false;
    });
    if (this.queue.length < before) this.excused = 0;
    return before - this.queue.length;
  }
}
