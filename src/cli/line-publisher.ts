import { after } from "../base/async.ts";
import { Failure } from "../base/errors.ts";
import { type Message, publish, RefusedError, type RequestOptions } from "../client/index.ts";
import { MAX_BATCH } from "../http/body/batch.ts";
import { describeTrouble } from "./connection.ts";

/** The server's default. */
const MAX_BODY_BYTES = 64_000;
const SHORTEST_WAIT_MS = 100;

const sizeOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));

/** Publishes messages in order, in batches as large as the server turns out to take. */
export class LinePublisher {
  published = 0;
  private maxBytes = MAX_BODY_BYTES;
  private maxCount = MAX_BATCH;
  private hasWaited = false;

  constructor(
    private readonly url: URL,
    private readonly options: RequestOptions,
  ) {}

  async send(messages: Message[]): Promise<void> {
    for (let start = 0; start < messages.length; ) {
      const batch = this.fitting(messages.slice(start, start + this.maxCount));
      try {
        if (batch.length > 1) await publish(this.url, batch, this.options);
        else await publish(this.url, batch[0] as Message, this.options);
      } catch (error) {
        if (error instanceof RefusedError && (await this.adapt(error, batch))) continue;
        throw new Failure(this.explain(error, batch.length));
      }
      start += batch.length;
      this.published += batch.length;
      this.hasWaited = false;
    }
  }

  /** As many as fit in a body, and at least one: the server's limit may be higher than its default. */
  private fitting(messages: Message[]): Message[] {
    let bytes = 1;
    const over = messages.findIndex((message) => {
      bytes += sizeOf(message) + 1;
      return bytes > this.maxBytes;
    });
    return over < 0 ? messages : messages.slice(0, Math.max(1, over));
  }

  /** Does what could make another try succeed. Tells whether there was anything. */
  private async adapt({ status, details, retryAfterMs }: RefusedError, batch: Message[]): Promise<boolean> {
    if (status === 413 && batch.length > 1) {
      this.maxBytes = sizeOf(batch) / 2;
      return true;
    }
    if (status !== 429 || retryAfterMs === undefined) return false;
    // No wait helps a batch that is larger than the whole allowance.
    const allowance = Number(details.max_batch);
    if (allowance >= 1 && allowance < batch.length) {
      this.maxCount = allowance;
      return true;
    }
    if (this.hasWaited) this.maxCount = Math.ceil(batch.length / 2);
    this.hasWaited = true;
    await new Promise<void>((resolve) => after(Math.max(retryAfterMs, SHORTEST_WAIT_MS), resolve));
    return true;
  }

  private explain(error: unknown, count: number): string {
    const first = this.published + 1;
    const lines = count > 1 ? `lines ${first} to ${first + count - 1}` : `line ${first}`;
    if (error instanceof RefusedError) {
      const { index, cause } = error.details;
      if (typeof index === "number") return `line ${first + index}: the server answered ${error.status}: ${cause}`;
      if (error.status <= 500) return `${lines}: ${error.message}`;
    }
    const neverSent = /^(ConnectionRefused|ECONNREFUSED|ENOTFOUND)$/.test((error as NodeJS.ErrnoException).code ?? "");
    return `${neverSent ? lines : `${lines} may or may not have arrived`}: ${describeTrouble(error, this.url)}`;
  }
}
