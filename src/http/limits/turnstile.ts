import { Queue } from "../../base/queue.ts";

/** About two milliseconds of work. */
const PER_TURN = 24;

/**
 * Lets so many new subscribers through in each turn of the event loop. Bun goes on accepting for as long as connections
 * arrive, so without this a publish would wait until a reconnect storm had been let in.
 */
export class Turnstile {
  private passed = 0;
  private readonly waiting = new Queue<() => void>();

  /** A promise if the caller has to wait. */
  enter(): Promise<void> | undefined {
    if (this.passed >= PER_TURN) return new Promise((resolve) => this.waiting.push(resolve));
    if (this.passed++ === 0) setImmediate(this.turn);
    return undefined;
  }

  private readonly turn = (): void => {
    for (this.passed = 0; this.passed < PER_TURN && this.waiting.length > 0; this.passed++) this.waiting.shift()?.();
    if (this.passed > 0) setImmediate(this.turn);
  };
}
