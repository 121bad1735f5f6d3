import { andThen, type MaybePromise } from "../base/async.ts";
import type { Hub } from "../hub/hub.ts";
import type { Stream } from "../hub/stream.ts";
import { ENVELOPED, STANDARD } from "../sse/dialect.ts";
import { encodeMessage, spreadRetry } from "../sse/wire.ts";
import type { Access } from "./auth/access.ts";
import type { Pass } from "./auth/pass.ts";
import { patternsInUrl } from "./channels.ts";
import { EVENT_STREAM_HEADERS, eventStream } from "./event-stream.ts";
import { type Exchange, HttpError } from "./exchange.ts";
import type { SubscriberLimits } from "./limits/subscriber-limits.ts";
import { Turnstile } from "./limits/turnstile.ts";
import { readStart } from "./start.ts";

/** Those who find the server full come back this much more slowly than those whom a restart sent away. */
const FULL_RETRY_FACTOR = 4;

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
    const dialect = query?.has("envelope") ? ENVELOPED : STANDARD;
    const admission = this.access?.admitSubscriber(exchange, query, patterns);
    return andThen(exchange.patiently(admission), (pass) => {
      const whyFull = this.limits?.enter(address);
      if (whyFull) return this.sendAway(exchange, whyFull);
      return this.open(exchange, this.hub.streams.create({ patterns, dialect, address, start }), pass);
    });
  }

  /** Any error status would stop a browser from ever reconnecting. */
  private sendAway(exchange: Exchange, reason: string): Response {
    this.hub.stats.refused(200);
    const body = encodeMessage({ comment: [reason], retry: spreadRetry() * FULL_RETRY_FACTOR });
    return exchange.respond(200, body, EVENT_STREAM_HEADERS);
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
      const hasLeft = exchange.hasWaited && request.signal.aborted;
      if (refusal || hasLeft || request.method === "HEAD") {
        stream.forget();
        if (refusal) throw new HttpError(refusal.status, refusal.reason);
        return exchange.respond(200, null, EVENT_STREAM_HEADERS);
      }
      streams.open(stream, pass?.expires);
      return exchange.respond(200, eventStream(exchange, stream), EVENT_STREAM_HEADERS);
    });
  }
}
