import { after, endOfTurn, type MaybePromise } from "../../base/async.ts";
import { InvalidInput } from "../../base/errors.ts";
import { type Draft, Refusal, type RequestInfo } from "../../hub/hooks.ts";
import type { Hub } from "../../hub/hub.ts";
import { RequestOrigin } from "../../hub/stored-pub.ts";
import { findFault, type Message } from "../../sse/message.ts";
import { MAX_BATCH } from "../body/batch.ts";
import { asHttpError } from "../error-reply.ts";
import { HttpError } from "../exchange.ts";
import type { PublishRate } from "../limits/publish-rate.ts";
import type { Pieces } from "./pieces.ts";

export interface PipeSettings {
  channel: string;
  request: RequestInfo;
  pieces: Pieces;
  /** How long the producer may be silent. 0 is for ever. */
  timeoutMs: number;
  rate: PublishRate | undefined;
}

/** Publishes one body piece by piece. It reads the next chunk only when the last is stored, and so holds just that one. */
export class Pipe {
  private published = 0;
  private lastId?: string;
  /** The pieces that will share a commit, and the line of the first. */
  private drafts: Draft[] = [];
  private firstLine = 0;
  private faultyLine?: number;
  private interruption?: Error;
  private breakWait?: (error: Error) => void;
  private readonly origin: RequestOrigin;

  constructor(
    private readonly hub: Hub,
    private readonly settings: PipeSettings,
  ) {
    this.origin = new RequestOrigin(settings.request);
  }

  get progress(): { published: number; id?: string } {
    return { published: this.published, id: this.lastId };
  }

  /** Makes `run` throw, even while the producer is silent. */
  interrupt(error: Error): void {
    this.interruption ??= error;
    this.breakWait?.(error);
  }

  /** What came before a failure stays published. */
  async run(body: ReadableStream<Uint8Array> | null): Promise<void> {
    const reader = body?.getReader();
    let chunk: Uint8Array | undefined;
    do {
      chunk = reader && (await this.receive(reader));
      // All pipes that have had a chunk in this turn go on together, and so share a commit.
      await endOfTurn();
      try {
        for (const message of this.settings.pieces.read(chunk)) {
          const taking = this.take(message);
          if (taking) await taking;
        }
      } catch (error) {
        await this.commit();
        this.faultyLine ??= this.settings.pieces.line;
        throw error;
      }
      await this.commit();
    } while (chunk);
  }

  /** The same refusal, saying how far the pipe got. */
  explain(error: unknown): unknown {
    const refusal = asHttpError(error);
    if (!refusal) return error;
    const { status, message, headers, details } = refusal;
    const line = this.faultyLine;
    // The rest of the body is never read, so the connection is of no further use.
    const closing = { ...headers, connection: "close" };
    return new HttpError(status, line ? `line ${line}: ${message}` : message, closing, {
      ...details,
      ...this.progress,
      line,
      cause: line ? message : undefined,
    });
  }

  private async receive(reader: { read(): Promise<{ value?: Uint8Array }> }): Promise<Uint8Array | undefined> {
    const { timeoutMs } = this.settings;
    const giveUp = (): void =>
      this.interrupt(new HttpError(408, `nothing arrived for ${timeoutMs} ms (--pipe-timeout)`));
    const cancel = timeoutMs > 0 ? after(timeoutMs, giveUp) : undefined;
    try {
      return (await this.unlessInterrupted(reader.read())).value;
    } finally {
      cancel?.();
    }
  }

  /** Racing each read against one lasting promise would keep every chunk in memory. */
  private unlessInterrupted<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.breakWait = reject;
      if (this.interruption) reject(this.interruption);
      work.then(resolve, reject);
    });
  }

  private take(message: Message): MaybePromise<void> {
    const { channel, request, rate } = this.settings;
    if (this.interruption) throw this.interruption;
    const waitMs = rate?.take(request.addr.ip, 1);
    if (waitMs) return this.takeLater(message, waitMs);
    message.channel = channel;
    const fault = message.event !== undefined && findFault(message);
    if (fault) throw new InvalidInput(fault);
    const draft = this.hub.hooks ? this.hub.hooks.publish(request, message) : { message, origin: this.origin };
    return draft instanceof Promise ? this.keepLater(draft) : this.keep(draft);
  }

  private async takeLater(message: Message, ms: number): Promise<void> {
    await Promise.all([this.commit(), this.unlessInterrupted(Bun.sleep(ms))]);
    return this.take(message);
  }

  /** Earlier pieces need not wait for this one's hook. */
  private async keepLater(pending: Promise<Draft | Refusal | undefined>): Promise<void> {
    try {
      await this.commit();
    } catch (error) {
      void pending.then((draft) => draft instanceof Refusal || draft?.origin?.release());
      throw error;
    }
    return this.keep(await pending);
  }

  private keep(draft: Draft | Refusal | undefined): MaybePromise<void> {
    if (draft instanceof Refusal) throw new HttpError(draft.status, draft.reason);
    if (!draft) return;
    if (this.drafts.length === 0) this.firstLine = this.settings.pieces.line;
    if (this.drafts.push(draft) >= MAX_BATCH) return this.commit();
  }

  private async commit(): Promise<void> {
    const { drafts } = this;
    if (drafts.length === 0) return;
    this.drafts = [];
    try {
      this.lastId = (await this.hub.publish(drafts)).ids?.at(-1);
    } catch (error) {
      this.faultyLine = this.firstLine;
      throw error;
    }
    this.published += drafts.length;
  }
}
