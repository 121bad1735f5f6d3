import { endOfTurn } from "../../base/async.ts";
import { Queue } from "../../base/queue.ts";
import { Joiner } from "./joiner.ts";

/** Sockets written per turn of the event loop. Publishes that arrive between turns join the next write. */
const SLICE = 16;

export interface Flushable {
  /** So much waits for a socket with room that publishers should wait. */
  readonly isLagging: boolean;
  /** Tells whether the socket had room. */
  takeTurn(now: number): boolean;
}

/** Gives outboxes their turns in slices, so that writes grow with the load and an idle server adds no delay. */
export class Flusher {
  readonly joiner = new Joiner();
  private readonly line = new Queue<Flushable>();
  private isScheduled = false;
  private caughtUp?: PromiseWithResolvers<void>;

  lineUp(outbox: Flushable): void {
    this.line.push(outbox);
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(this.flushSlice);
  }

  /** A promise while the server's own writing lags, which a publisher should wait for. */
  pace(): Promise<void> | undefined {
    // The first in line has waited longest, so its queue shows the lag.
    if (!this.line.first?.isLagging) return undefined;
    this.caughtUp ??= Promise.withResolvers();
    return this.caughtUp.promise;
  }

  private readonly flushSlice = (): void => {
    const { line } = this;
    const now = performance.now();
    for (let written = 0; written < SLICE && line.length > 0; ) if (line.shift()?.takeTurn(now)) written++;
    if (this.caughtUp && !line.first?.isLagging) {
      this.caughtUp.resolve();
      this.caughtUp = undefined;
    }
    this.isScheduled = line.length > 0;
    if (!this.isScheduled) return this.joiner.forget();
    // Puts the next turn's publishes before its slice, so that their senders need not wait for it.
    void endOfTurn();
    setImmediate(this.flushSlice);
  };
}
