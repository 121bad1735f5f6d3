import { andThen, type MaybePromise } from "../base/async.ts";
import type { Hub } from "../hub/hub.ts";
import { GapError } from "../hub/replay/scan.ts";
import type { Stream } from "../hub/stream.ts";
import { StoreUnavailable } from "../store/store.ts";
import { type Bearer, revokedToken } from "./auth/pass.ts";
import { openingRetry, sendAway, streamHeaders } from "./client-kinds.ts";
import { eventStream } from "./event-stream.ts";
import { type Exchange, HttpError } from "./exchange.ts";
import type { SubscriberLimits } from "./limits/subscriber-limits.ts";
import { Turnstile } from "./limits/turnstile.ts";
import type { Wish } from "./wish.ts";

/** A GET passes the token check, the limits and the `subscribe` hook, in that order, and becomes a stream. */
export class SubscribeRoute {
  private readonly turnstile = new Turnstile();

  constructor(
    private readonly hub: Hub,
    private readonly limits?: SubscriberLimits,
  ) {
    if (limits) hub.streams.whenForgotten(({ address }) => limits.leave(address));
  }

  answer(exchange: Exchange, readWish: () => Wish): MaybePromise<Response> {
    const { ip } = exchange.address;
    return andThen(exchange.patiently(this.turnstile.enter()), () => this.admit(exchange, ip, readWish()));
  }

  private admit(exchange: Exchange, address: string, wish: Wish): MaybePromise<Response> {
    const { patterns, dialect, start, watchesMembers, sieve } = wish;
    return andThen(exchange.patiently(wish.admission), (pass) => {
      const whyFull = this.limits?.enter(address);
      if (whyFull && wish.answerInstead) throw new HttpError(503, whyFull, { "retry-after": "2" });
      if (whyFull) {
        this.hub.stats.refused(200);
        return sendAway(exchange, whyFull, dialect.isPlain);
      }
      const retry = openingRetry(exchange.request);
      const request = { patterns, dialect, address, start, retry, identity: pass?.identity, watchesMembers, sieve };
      return this.ask(exchange, this.hub.streams.create(request), wish, pass);
    });
  }

  private ask(exchange: Exchange, stream: Stream, wish: Wish, pass?: Bearer): MaybePromise<Response> {
    const { request } = exchange;
    const decision = this.hub.hooks?.subscribe(stream, {
      ...exchange.describe(),
      channels: wish.topics ? undefined : stream.patterns,
      topics: wish.topics,
      claims: pass?.claims,
    });
    return andThen(exchange.patiently(decision), (refusal) => {
      // The script may have named another user, or waited while the token was revoked.
      if (pass && !refusal && this.hub.revocations.refuses(stream.identity?.user, pass.issuedAt)) {
        stream.forget();
        throw revokedToken();
      }
      const hasLeft = exchange.hasWaited && request.signal.aborted;
      if (refusal || hasLeft || (request.method === "HEAD" && !wish.answerInstead)) {
        stream.forget();
        if (refusal?.status === 204) return exchange.respond(204, null);
        if (refusal) throw new HttpError(refusal.status, refusal.reason);
        return exchange.stream(null, streamHeaders(request, stream.dialect.isPlain));
      }
      if (wish.answerInstead) return this.answerInstead(exchange, stream, wish.answerInstead(stream));
      return this.open(exchange, stream, wish, pass);
    });
  }

  private async answerInstead(exchange: Exchange, stream: Stream, answer: Promise<string>): Promise<Response> {
    try {
      return exchange.jsonText(200, await whileThere(exchange, stream, answer), { "cache-control": "no-store" });
    } finally {
      stream.forget();
    }
  }

  /** It opens before the store is asked about its channels, so that no end can slip in between. */
  private open(exchange: Exchange, stream: Stream, wish: Wish, pass?: Bearer): MaybePromise<Response> {
    const { streams, endings, seq } = this.hub;
    const { isPlain } = stream.dialect;
    streams.open(stream, pass);
    let headers = streamHeaders(exchange.request, isPlain);
    const waitsForStart = isPlain || wish.headersFor !== undefined;
    const decide = async (isOver: MaybePromise<boolean>): Promise<boolean> => {
      const begun = waitsForStart ? stream.whenBegun() : undefined;
      if ((await isOver) || (wish.needsRunning && !(await endings?.isAnyRunning(stream.patterns)))) return false;
      // A plain stream has no event for a gap, so its status waits until it is known whether it begins with one.
      const gap = await begun;
      headers = { ...headers, ...wish.headersFor?.(gap) };
      if (gap && isPlain) throw new GapError(gap);
      if (isPlain && stream.state === "closed") throw new StoreUnavailable("the stream could not begin in time");
      return true;
    };
    const isOver = endings?.isOver(stream, seq) ?? false;
    const isSimple = isOver === false && !waitsForStart && !wish.needsRunning;
    return andThen(isSimple || whileThere(exchange, stream, decide(isOver)), (hasStream) => {
      if (hasStream) return exchange.stream(eventStream(exchange, stream), headers);
      stream.abort("ended");
      return exchange.respond(204, null, { "cache-control": "no-cache" });
    });
  }
}

/** Waits for `work`, and forgets the stream if that fails or the client leaves. */
async function whileThere<T>(exchange: Exchange, stream: Stream, work: Promise<T>): Promise<T> {
  const { signal } = exchange.request;
  const forget = (): void => stream.forget();
  signal.addEventListener("abort", forget);
  try {
    return await exchange.patiently(work);
  } catch (error) {
    forget();
    throw error;
  } finally {
    signal.removeEventListener("abort", forget);
  }
}
