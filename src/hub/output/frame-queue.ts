import type { Frame } from "./frame.ts";

/**
 * A list of frames that queues share. Those that were written at the same time and have got the same frames since each
 * hold the first so many of one run, so a delivery allocates nothing. It only grows while it is shared.
 */
class Run {
  /** A message is offered to all its streams in a row, in at most a few spellings. */
  private static newest?: Run;
  private static secondNewest?: Run;
  readonly frames: Frame[];
  private holders = 1;

  private constructor(first: Frame) {
    first.hold();
    this.frames = [first];
  }

  static startingWith(frame: Frame): Run {
    const shared = Run.newest?.frames[0] === frame ? Run.newest : Run.secondNewest;
    if (shared?.frames[0] === frame) {
      shared.holders++;
      return shared;
    }
    Run.secondNewest = Run.newest;
    Run.newest = new Run(frame);
    return Run.newest;
  }

  append(frame: Frame): void {
    frame.hold();
    this.frames.push(frame);
  }

  release(): void {
    if (--this.holders > 0) return;
    if (Run.newest === this) Run.newest = undefined;
    if (Run.secondNewest === this) Run.secondNewest = undefined;
    for (let i = 0; i < this.frames.length; i++) (this.frames[i] as Frame).release();
  }
}

/** The frames that wait for one socket: the start of a shared run or, once it has parted from that, a list of its own. */
export class FrameQueue {
  private run?: Run;
  private own?: Frame[];
  private count = 0;
  private size = 0;

  get length(): number {
    return this.count;
  }

  get bytes(): number {
    return this.size;
  }

  /** The id that the newest frame with one leaves a client holding. */
  get lastId(): string | undefined {
    const frames = this.run?.frames ?? this.own;
    for (let at = this.count - 1; at >= 0; at--) if (frames?.[at]?.id !== undefined) return frames[at]?.id;
    return undefined;
  }

  // Small enough for the compiler to inline into the loops that deliver.
  push(frame: Frame): void {
    if (this.run?.frames[this.count] !== frame) this.place(frame);
    this.count++;
    this.size += frame.size;
  }

  /**
   * Removes the frames of one write from the head: at least one, and no more than fit in `maxBytes`. Queues that shared
   * them get the same array, which may grow later.
   */
  take(maxBytes: number): readonly Frame[] {
    const { run, count } = this;
    if (run && this.size <= maxBytes) {
      this.run = undefined;
      this.count = this.size = 0;
      run.release();
      return run.frames.length === count ? run.frames : run.frames.slice(0, count);
    }
    const own = this.unshare();
    let taken = 0;
    let bytes = 0;
    for (const frame of own) {
      if (taken > 0 && bytes + frame.size > maxBytes) break;
      bytes += frame.size;
      taken++;
      frame.release();
    }
    this.size -= bytes;
    this.count -= taken;
    if (this.count === 0) this.own = undefined;
    return own.splice(0, taken);
  }

  /** Drops the frames that `picks` chooses, asking from the oldest on. Gives their number. */
  drop(picks: (frame: Frame) => boolean): number {
    const kept = this.unshare().filter((frame) => {
      if (!picks(frame)) return true;
      this.size -= frame.size;
      frame.release();
      return false;
    });
    const dropped = this.count - kept.length;
    this.count = kept.length;
    this.own = kept.length > 0 ? kept : undefined;
    return dropped;
  }

  /** Gives the waiting frames, oldest first. It stops sharing them, and so keeps no other queue's frames alive. */
  unshare(): Frame[] {
    const { run } = this;
    if (run) {
      this.own = run.frames.slice(0, this.count);
      for (const frame of this.own) frame.hold();
      this.run = undefined;
      run.release();
    }
    return this.own ?? [];
  }

  /** Finds the frame a place when no other holder of the run has added it yet. */
  private place(frame: Frame): void {
    if (this.count === 0) {
      this.run = Run.startingWith(frame);
    } else if (this.run?.frames.length === this.count) {
      this.run.append(frame);
    } else {
      frame.hold();
      this.unshare().push(frame);
    }
  }
}
