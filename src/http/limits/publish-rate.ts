import { HttpError } from "../exchange.ts";

export interface Rate {
  messages: number;
  /** The period in which so many are allowed. */
  ms: number;
}

/** Per generation of the table, of which there are two. */
export const MAX_RATE_ADDRESSES = 100_000;

/**
 * A token bucket for each address, kept as the time at which it will be full again. An address that has been quiet for
 * a period has a full bucket, so the table forgets a generation at a time and never needs a sweep.
 */
export class PublishRate {
  private recent = new Map<string, number>();
  private older = new Map<string, number>();
  private turnedAt = 0;

  constructor(private readonly rate: Rate) {}

  get size(): number {
    return this.recent.size + this.older.size;
  }

  /** Takes `count` messages from the address's allowance, or throws and takes none. */
  spend(address: string, count: number, now = performance.now()): void {
    const { messages, ms } = this.rate;
    if (count > messages) {
      const reason = `a batch of ${count} is more than --publish-rate allows at once; send at most ${messages}`;
      throw new HttpError(429, reason, { "retry-after": String(Math.ceil(ms / 1000)) }, { max_batch: messages });
    }
    const wait = this.take(address, count, now);
    if (wait <= 0) return;
    const headers = { "retry-after": String(Math.ceil(wait / 1000)) };
    throw new HttpError(429, "too many messages from this address (--publish-rate)", headers);
  }

  /** Takes `count` messages and gives 0, or takes none and gives the milliseconds until there are enough. */
  take(address: string, count: number, now = performance.now()): number {
    const { messages, ms } = this.rate;
    if (now - this.turnedAt >= ms || this.recent.size >= MAX_RATE_ADDRESSES) {
      [this.older, this.recent, this.turnedAt] = [this.recent, new Map(), now];
    }
    const fullAt = Math.max(now, this.recent.get(address) ?? this.older.get(address) ?? 0);
    const cost = (count * ms) / messages;
    // The margin absorbs rounding, so that the last message of an allowance fits.
    const wait = fullAt - now + cost - ms - 1e-6;
    this.recent.set(address, wait > 0 ? fullAt : fullAt + cost);
    return Math.max(0, wait);
  }
}
