import { andThen, type MaybePromise } from "../base/async.ts";
import type { Hub } from "../hub/hub.ts";
import type { Stream } from "../hub/stream.ts";
import { type Dialect, dialectFor, STANDARD } from "../sse/dialect.ts";
import { StoreUnavailable } from "../store/store.ts";
import type { Access } from "./auth/access.ts";
import type { Pass } from "./auth/pass.ts";
import { patternsInUrl } from "./channels.ts";
import { openingRetry, sendAway, streamHeaders } from "./client-kinds.ts";
import { eventStream } from "./event-stream.ts";
import { type Exchange, HttpError } from "./exchange.ts";
import type { SubscriberLimits } from "./limits/subscriber-limits.ts";
import { Turnstile } from "./limits/turnstile.ts";
import { hasFlag, readStart } from "./start.ts";

function readDialect(query: URLSearchParams | undefined): Dialect {
  if (!query) return STANDARD;
  const style = hasFlag(query, "plain") ? "plain" : hasFlag(query, "positions") ? "positions" : "standard";
  return dialectFor(style, query.has("envelope"));
}

/** A GET passes the token check, the limits and the `subscribe` hook, in that order, and becomes a stream. */
export class SubscribeRoute {
  private readonly turnstile = new Turnstile();

  constructor(
    private readonly hub: Hub,
    private readonly access?: Access,
    private readonly limits?: SubscriberLimits,
  ) {
    if (limits) hub.streams.whenForgotten(({ address }) => limits.leave(address));
  }

  answer(exchange: Exchange, channels?: string): MaybePromise<Response> {
    const { ip } = exchange.address;
    return andThen(exchange.patiently(this.turnstile.enter()), () => this.admit(exchange, ip, channels));
  }

  private admit(exchange: Exchange, address: string, channels?: string): MaybePromise<Response> {
    const query = exchange.query ? new URLSearchParams(exchange.query) : undefined;
    const start = readStart(exchange, query, this.hub);
    const patterns = patternsInUrl(channels);
    const dialect = readDialect(query);
    const admission = this.access?.admitSubscriber(exchange, query, patterns);
    return andThen(exchange.patiently(admission), (pass) => {
      const whyFull = this.limits?.enter(address);
      if (whyFull) {
        this.hub.stats.refused(200);
        return sendAway(exchange, whyFull, dialect.isPlain);
      }
      const retry = openingRetry(exchange.request);
      return this.open(exchange, this.hub.streams.create({ patterns, dialect, address, start, retry }), pass);
    });
  }

  private open(exchange: Exchange, stream: Stream, pass?: Pass): MaybePromise<Response> {
    const { request } = exchange;
    const { streams, hooks } = this.hub;
    const decision = hooks?.subscribe(stream, {
      ...exchange.describe(),
      channels: stream.patterns,
      claims: pass?.claims,
    });
    return andThen(exchange.patiently(decision), (refusal) => {
      const { isPlain } = stream.dialect;
      const hasLeft = exchange.hasWaited && request.signal.aborted;
      if (refusal || hasLeft || request.method === "HEAD") {
        stream.forget();
        if (refusal?.status === 204) return exchange.respond(204, null);
        if (refusal) throw new HttpError(refusal.status, refusal.reason);
        return exchange.stream(null, streamHeaders(request, isPlain));
      }
      streams.open(stream, pass?.expires);
      return andThen(isPlain ? this.begin(exchange, stream) : undefined, () =>
        exchange.stream(eventStream(exchange, stream), streamHeaders(request, isPlain)),
      );
    });
  }

  /** A plain stream has no event for a gap, so its status waits until it is known whether it begins with one. */
  private async begin(exchange: Exchange, stream: Stream): Promise<void> {
    const forget = (): void => stream.forget();
    exchange.request.signal.addEventListener("abort", forget);
    const gap = await exchange.patiently(stream.whenBegun());
    if (gap) {
      forget();
      throw new HttpError(410, "messages are missing; load the present state and subscribe afresh", undefined, gap);
    }
    if (stream.state === "closed") throw new StoreUnavailable("the stream could not begin in time");
  }
}
