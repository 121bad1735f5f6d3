import { pause } from "./backoff.ts";
import type { PipeSource } from "./types.ts";

/** Breaking a connection off discards what is still on its way. */
const FLUSH_MS = 100;

interface Reader {
  read(): Promise<{ done?: boolean; value?: unknown }>;
  cancel(reason: unknown): Promise<unknown> | undefined;
}

function readerOf(source: PipeSource): Reader {
  if ("getReader" in source) return source.getReader();
  if ("ok" in source) return (source.body ?? new Blob([]).stream()).getReader();
  const iterator = source[Symbol.asyncIterator]();
  return { read: () => iterator.next(), cancel: () => iterator.return?.() };
}

function toBytes(piece: unknown): Uint8Array {
  if (piece instanceof Uint8Array) return piece;
  if (piece instanceof ArrayBuffer) return new Uint8Array(piece);
  return new TextEncoder().encode(typeof piece === "string" ? piece : `${JSON.stringify(piece)}\n`);
}

/** A pipe's source as the body of a request. It is read only as fast as it is sent. */
export class PipeBody {
  readonly stream: ReadableStream<Uint8Array>;
  /** What the source threw. */
  failure?: { error: unknown };
  private readonly reader: Reader;
  private isOver = false;

  constructor(source: PipeSource, onFailure: () => void) {
    this.reader = readerOf(source);
    this.stream = new ReadableStream({
      pull: async (controller) => {
        try {
          const bytes = await this.next();
          if (bytes) controller.enqueue(bytes);
          else if (!this.isOver) controller.close();
        } catch (error) {
          if (this.isOver) return;
          this.failure = { error };
          await pause(FLUSH_MS, undefined);
          onFailure();
        }
      },
      cancel: (reason) => this.cancel(reason),
    });
  }

  /** It does not wait: a generator stops only at its next `yield`. */
  cancel(reason: unknown): void {
    if (!this.isOver) Promise.resolve(this.reader.cancel(reason)).catch(() => {});
    this.isOver = true;
  }

  private async next(): Promise<Uint8Array | undefined> {
    while (!this.isOver) {
      const { done, value } = await this.reader.read();
      if (done) break;
      const bytes = toBytes(value);
      if (bytes.length > 0) return bytes;
    }
    return undefined;
  }
}
