import { backoffMs, pause } from "./backoff.ts";
import { FrameReader } from "./frame-reader.ts";
import { RefusedError } from "./refused-error.ts";
import { hasControlCharacter, setHeader, type Target } from "./request.ts";
import { expectResponse } from "./response.ts";
import { BadTokenError, send } from "./send.ts";
import type { ServerEvent, SubscribeOptions, Subscription } from "./types.ts";

const EVENT_STREAM = "text/event-stream";
/** Under `?positions`, what stands for a frame that has only an id. */
const POSITION_EVENT = "tinysse:position";
const END_EVENT = "tinysse:end";
const DEFAULT_RETRY_MS = 1000;
const DEFAULT_MAX_BACKOFF_MS = 30_000;
const DEFAULT_MAX_EVENT_LENGTH = 2 ** 24;
/** A stream that ends sooner, without an event, has failed: otherwise `retry: 0` could make a busy loop. */
const SHORTEST_WORKING_MS = 100;

/** How a connection ended, if another should follow. */
interface Ending {
  hasWorked: boolean;
  error: Error | undefined;
}

const asError = (thrown: unknown): Error => (thrown instanceof Error ? thrown : new Error(String(thrown)));

const isFinal = (error: unknown): boolean =>
  error instanceof BadTokenError || (error instanceof RefusedError && error.status < 500);

/** One connection after another, as one sequence of events. */
export class ResumingStream implements Subscription {
  lastEventId: string;
  private retryMs: number;
  private ends = 0;

  constructor(
    private readonly target: Target,
    private readonly options: SubscribeOptions,
  ) {
    this.lastEventId = options.lastEventId ?? "";
    this.retryMs = options.retryMs ?? DEFAULT_RETRY_MS;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<ServerEvent, void> {
    const { signal, onReconnect, maxBackoffMs = DEFAULT_MAX_BACKOFF_MS } = this.options;
    let failures = 0;
    while (!signal?.aborted) {
      const ending = yield* this.connect();
      if (!ending || signal?.aborted) return;
      const { hasWorked, error } = ending;
      failures = (hasWorked ? 0 : failures) + (error ? 1 : 0);
      const askedMs = error instanceof RefusedError ? (error.retryAfterMs ?? 0) : 0;
      const delayMs = Math.max(this.retryMs, askedMs) + backoffMs(failures, maxBackoffMs);
      onReconnect?.({ error, delayMs });
      await pause(delayMs, signal);
    }
  }

  /** Where this cannot be told from the URL, the server says so with a 204 to the next request. */
  private get hasSeenEveryEnd(): boolean {
    const { pathname } = this.target.url;
    return !pathname.includes("*") && this.ends >= pathname.split(",").length;
  }

  private async *connect(): AsyncGenerator<ServerEvent, Ending | undefined> {
    const connection = new AbortController();
    const close = (): void => connection.abort();
    this.options.signal?.addEventListener("abort", close);
    try {
      let response: Response;
      try {
        response = await this.request(connection.signal);
        if (response.status === 204) return undefined;
        await expectResponse(response, EVENT_STREAM);
      } catch (error) {
        if (isFinal(error) && !connection.signal.aborted) throw error;
        return { hasWorked: false, error: asError(error) };
      }
      this.options.onOpen?.();
      return response.body ? yield* this.read(response.body) : undefined;
    } finally {
      this.options.signal?.removeEventListener("abort", close);
      close();
    }
  }

  private request(signal: AbortSignal): Promise<Response> {
    const [url, headers, id] = [new URL(this.target.url), new Headers(this.target.headers), this.lastEventId];
    if (!headers.has("accept")) headers.set("accept", EVENT_STREAM);
    if (hasControlCharacter(id) || /^[ \t]|[ \t]$/.test(id)) {
      // No header carries such an id intact.
      url.searchParams.set("last_event_id", id);
    } else if (id) setHeader(headers, "last-event-id", id);
    return send({ url, headers }, this.options, { signal, cache: "no-store" });
  }

  private async *read(body: ReadableStream<Uint8Array>): AsyncGenerator<ServerEvent, Ending | undefined> {
    const { signal, maxEventLength = DEFAULT_MAX_EVENT_LENGTH } = this.options;
    const frames = new FrameReader(maxEventLength, (ms) => {
      this.retryMs = ms;
    });
    const reader = body.getReader();
    const openedAt = performance.now();
    let hadEvent = false;
    let isAtEnd = false;
    while (true) {
      const chunk = await reader.read().catch(asError);
      if (chunk instanceof Error || chunk.done) {
        const hasWorked = hadEvent || performance.now() - openedAt >= SHORTEST_WORKING_MS;
        if (chunk instanceof Error) return { hasWorked, error: chunk };
        if (isAtEnd && this.hasSeenEveryEnd) return undefined;
        const said = frames.lastComment && `, saying: ${frames.lastComment}`;
        return { hasWorked, error: hasWorked ? undefined : new Error(`the server ended the stream at once${said}`) };
      }
      for (const { id, event = "message", data } of frames.read(chunk.value)) {
        if (signal?.aborted) return undefined;
        this.lastEventId = id ?? this.lastEventId;
        if (event === END_EVENT) this.ends++;
        const isPosition = event === POSITION_EVENT || (data === undefined && id !== undefined);
        if (!isPosition) isAtEnd = event === END_EVENT;
        if (data === undefined || event === POSITION_EVENT) continue;
        hadEvent = true;
        yield { id: this.lastEventId, event, data };
      }
    }
  }
}
