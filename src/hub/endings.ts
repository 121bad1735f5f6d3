import { andThen, type MaybePromise, nextTurn } from "../base/async.ts";
import { isName } from "../sse/channel.ts";
import { reasonOfEnd } from "../sse/end.ts";
import { type ChannelEnd, type Store, StoreUnavailable } from "../store/store.ts";
import type { Publication } from "./publication.ts";
import { locateStart } from "./replay/start.ts";
import type { Stream } from "./stream.ts";

const RETRY_PAUSE_MS = 250;

type Watcher = (end: ChannelEnd) => void;

/** Finds out when all of a stream's channels have ended, and tells a pipe when its own has. */
export class Endings {
  private readonly watchers = new Map<string, Set<Watcher>>();

  constructor(private readonly store: Store) {}

  /** Returns the function that stops watching. */
  watch(channel: string, watcher: Watcher): () => void {
    const watchers = this.watchers.get(channel) ?? new Set();
    this.watchers.set(channel, watchers.add(watcher));
    return () => {
      if (watchers.delete(watcher) && watchers.size === 0) this.watchers.delete(channel);
    };
  }

  /** The tail has offered an end to `audience`. */
  heard({ message, seq }: Publication, audience: readonly Stream[]): void {
    const end = { channel: message.channel as string, seq, reason: reasonOfEnd(message) };
    this.tellWatchers(end);
    for (const stream of audience) {
      if (stream.patterns.every((pattern) => pattern === end.channel)) stream.conclude([end]);
      else this.check(stream, end);
    }
  }

  /** The tail has jumped, perhaps over ends. */
  jumped(streams: Iterable<Stream>): void {
    if (!this.store.mayHoldEnds) return;
    for (const stream of streams) this.check(stream);
    for (const channel of this.watchers.keys()) {
      void this.askUntilAnswered([channel], () => this.watchers.has(channel)).then(
        ([end]) => end && this.tellWatchers(end),
      );
    }
  }

  /** Closes the stream in due course, if all its channels have ended. A rule may keep no end, so `known` counts too. */
  check(stream: Stream, known?: ChannelEnd): void {
    const { patterns } = stream;
    if (!this.mayBeOver(stream)) return;
    const isCurrent = (): boolean => stream.state === "open" && stream.patterns === patterns;
    const others = patterns.filter((name) => name !== known?.channel);
    void this.askUntilAnswered(others, isCurrent).then((ends) => {
      if (isCurrent() && areAll(others, ends)) stream.conclude(known ? [...ends, known] : ends);
    });
  }

  /** For a stream that has just opened, at `openedAt`: tells whether it will never be sent anything. Otherwise as `check`. */
  isOver(stream: Stream, openedAt: number): MaybePromise<boolean> {
    if (!this.mayBeOver(stream)) return false;
    const { patterns, start } = stream;
    const checkLater = (): false => {
      this.check(stream);
      return false;
    };
    const judge = async (ends: ChannelEnd[]): Promise<boolean> => {
      if (stream.patterns !== patterns) return false;
      const seen = start.lastEventId ? await locateStart(this.store, start) : start.past ? 0 : openedAt;
      if (typeof seen === "number" && ends.every(({ seq }) => seq <= seen)) return true;
      if (stream.patterns === patterns) stream.conclude(ends);
      return false;
    };
    // A store that is away must not keep a client from connecting.
    if (!this.store.isAvailable) return checkLater();
    const verdict = andThen(this.store.endsOf(patterns), (ends) => areAll(patterns, ends) && judge(ends));
    return verdict instanceof Promise ? verdict.catch(checkLater) : verdict;
  }

  /** Tells whether a matching channel has begun, by a message or a pipe, and has not ended. */
  async isAnyRunning(patterns: readonly string[]): Promise<boolean> {
    for (const pattern of new Set(patterns)) {
      const leased = [...new Set(await this.store.leased(pattern))];
      if (leased.length > 0 && !areAll(leased, await this.store.endsOf(leased))) return true;
      let from: string | undefined;
      do {
        if (from !== undefined) await nextTurn();
        const { holdings, next } = await this.store.holdings(pattern, from);
        if (holdings.some(({ ended }) => !ended)) return true;
        from = next;
      } while (from !== undefined);
    }
    return false;
  }

  private mayBeOver({ patterns, state }: Stream): boolean {
    return this.store.mayHoldEnds && state === "open" && patterns.length > 0 && patterns.every(isName);
  }

  private tellWatchers(end: ChannelEnd): void {
    for (const watcher of this.watchers.get(end.channel) ?? []) watcher(end);
  }

  private async askUntilAnswered(channels: readonly string[], isWanted: () => boolean): Promise<ChannelEnd[]> {
    while (isWanted()) {
      try {
        return await this.store.endsOf(channels);
      } catch (error) {
        if (!(error instanceof StoreUnavailable)) throw error;
        await Bun.sleep(RETRY_PAUSE_MS);
      }
    }
    return [];
  }
}

function areAll(channels: readonly string[], ends: readonly ChannelEnd[]): boolean {
  return ends.length === channels.length;
}
