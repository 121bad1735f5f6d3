import type { MaybePromise } from "../base/async.ts";
import { isEnd } from "../sse/end.ts";
import type { Update } from "../sse/topic.ts";
import type { Position } from "../store/position.ts";
import { ChannelIndex } from "./channel-index.ts";
import type { Hooks, Subscriber, Verdict } from "./hooks.ts";
import type { Publication } from "./publication.ts";

export interface Follower extends Subscriber {
  readonly isBehind: boolean;
  admits(update: Update): boolean;
  /** For a message that needs no verdict, or whose verdict has to wait until the stream has got there. */
  offer(publication: Publication): void;
  follow(publication: Publication, verdict: MaybePromise<Verdict>): void;
}

function anyBehind(audience: readonly Follower[]): boolean {
  for (let i = 0; i < audience.length; i++) if ((audience[i] as Follower).isBehind) return true;
  return false;
}

/** The end of the log. It offers each new message, once and in order, to every stream of its channel. */
export class Tail<T extends Follower> {
  /** The streams that are open: an ending one gets no new messages. */
  readonly index = new ChannelIndex<T>();
  private newestSeq = 0;
  private newest?: Position;
  private settled?: Position;

  /** Of the newest entry, even while that is being offered. 0 before the first. */
  get seq(): number {
    return this.newestSeq;
  }

  /** The same, with a store that has been reached. */
  get position(): Position | undefined {
    return this.newest;
  }

  /** Streams that are not behind have had everything up to here. */
  get settledPosition(): Position | undefined {
    return this.settled;
  }

  jumpTo(position: Position): void {
    this.newestSeq = position.seq;
    this.newest = this.settled = position;
  }

  append(publication: Publication, hooks: Hooks | undefined): void {
    this.newestSeq = publication.seq;
    this.newest = publication.position;
    const { channel, update } = publication.message;
    const listening = this.index.audienceOf(channel);
    const audience = update ? listening.filter((stream) => stream.admits(update)) : listening;
    if (audience.length > 0 && hooks?.defines("message") && !isEnd(publication.message)) {
      this.offerThroughHook(publication, audience, hooks);
    } else this.offerAsItIs(publication, audience);
    this.settled = this.newest;
  }

  // These two run for every delivery. Small functions with indexed loops are what the compiler makes fastest.
  private offerAsItIs(publication: Publication, audience: readonly T[]): void {
    for (let i = 0; i < audience.length; i++) (audience[i] as T).offer(publication);
  }

  private offerThroughHook(publication: Publication, audience: readonly T[], hooks: Hooks): void {
    let ready = audience;
    if (anyBehind(audience)) {
      ready = audience.filter((stream) => !stream.isBehind);
      for (const stream of audience) if (stream.isBehind) stream.offer(publication);
    }
    const verdicts = hooks.message(publication, ready);
    for (let i = 0; i < ready.length; i++) {
      if (verdicts[i] !== false) (ready[i] as T).follow(publication, verdicts[i] as MaybePromise<Verdict>);
    }
  }
}
