import type { FeedEvent } from "../api.ts";
import { Refused, reasonOf, request } from "./request.ts";

const RETRY_MS = 2000;
/** A snapshot is due every second, so this much silence is a dead connection. */
const SILENCE_MS = 10_000;

export interface FeedListener {
  received(event: FeedEvent): void;
  lost(reason: string): void;
  tailStarted(pattern: string): void;
  tailRefused(reason: string): void;
}

/** The page's one stream. It is read with fetch, since EventSource hides the reason of a refusal. */
export class Feed {
  private current?: AbortController;
  private timer?: number;

  constructor(private readonly listener: FeedListener) {}

  /** Replaces the stream with one that tails `pattern`, or nothing. */
  async follow(pattern?: string): Promise<void> {
    this.current?.abort();
    const attempt = new AbortController();
    this.current = attempt;
    const failure = await this.read(pattern, attempt).catch((error: unknown) => error);
    if (this.current !== attempt) return;
    if (failure instanceof Refused && failure.status === 400 && pattern !== undefined) {
      this.listener.tailRefused(failure.message);
      return this.follow();
    }
    this.listener.lost(reasonOf(failure));
    this.after(RETRY_MS, () => this.follow(pattern));
  }

  private async read(pattern: string | undefined, attempt: AbortController): Promise<void> {
    const expectMore = (): void => this.after(SILENCE_MS, () => attempt.abort());
    expectMore();
    const query = pattern === undefined ? "" : `?${new URLSearchParams({ tail: pattern })}`;
    const { body } = await request(`api/feed${query}`, { signal: attempt.signal });
    if (!body) return;
    if (pattern !== undefined) this.listener.tailStarted(pattern);
    const reader = body.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    for (let chunk = await reader.read(); !chunk.done && !attempt.signal.aborted; chunk = await reader.read()) {
      expectMore();
      const frames = (unfinished + chunk.value).split("\n\n");
      unfinished = frames.pop() ?? "";
      for (const frame of frames) this.listener.received(JSON.parse(frame.slice("data: ".length)));
    }
  }

  private after(ms: number, action: () => void): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(action, ms);
  }
}
