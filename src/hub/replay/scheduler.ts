import { Queue } from "../../base/queue.ts";

/** How long streams that are behind may work before publishes and live streams have the event loop again. */
const SLICE_MS = 2;
/** Streams that may wait for the store at once. With the size of a page, this bounds what reads can bring in. */
const MAX_READS = 128;

export interface TurnTaker {
  /** Does a bounded piece of work, and stops early at `deadline`. */
  takeTurn(deadline: number, mayRead: boolean): void;
}

/** What a stream needs next: only what is in memory, to pass on what it has read, or to ask the store. */
export type Line = "live" | "answered" | "asking";

/** Gives turns to the streams that are behind, to each line before the next. */
export class Scheduler {
  private readonly lines = {
    live: new Queue<TurnTaker>(),
    answered: new Queue<TurnTaker>(),
    asking: new Queue<TurnTaker>(),
  };
  private reads = 0;
  private isScheduled = false;

  lineUp(taker: TurnTaker, line: Line): void {
    this.lines[line].push(taker);
    this.schedule();
  }

  /** Counts a read until it is over. */
  count(read: Promise<void>): Promise<void> {
    this.reads++;
    return read.finally(() => {
      this.reads--;
      this.schedule();
    });
  }

  private get readers(): Queue<TurnTaker> | undefined {
    const { answered, asking } = this.lines;
    if (answered.length > 0) return answered;
    return asking.length > 0 && this.reads < MAX_READS ? asking : undefined;
  }

  private schedule(): void {
    if (this.isScheduled || (this.lines.live.length === 0 && !this.readers)) return;
    this.isScheduled = true;
    setImmediate(this.runSlice);
  }

  private readonly runSlice = (): void => {
    const { live } = this.lines;
    const deadline = performance.now() + SLICE_MS;
    try {
      do live.shift()?.takeTurn(deadline, false);
      while (live.length > 0 && performance.now() < deadline);
      // At least one, since hooks that wait can keep the first line busy for ever.
      do this.readers?.shift()?.takeTurn(deadline, true);
      while (this.readers && performance.now() < deadline);
    } finally {
      this.isScheduled = false;
      this.schedule();
    }
  };
}
