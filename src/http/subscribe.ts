import { andThen, type MaybePromise } from "../base/async.ts";
import { InvalidInput } from "../base/errors.ts";
import type { Start } from "../hub/history.ts";
import type { Hub } from "../hub/hub.ts";
import { Subscriber } from "../hub/subscriber.ts";
import { encodeMessage, spreadRetry } from "../sse/wire.ts";
import type { Access } from "./auth/access.ts";
import type { Pass } from "./auth/pass.ts";
import { patternsInUrl } from "./channels.ts";
import { EVENT_STREAM_HEADERS, eventStream } from "./event-stream.ts";
import { type Exchange, HttpError } from "./exchange.ts";
import type { SubscriberLimits } from "./limits/subscriber-limits.ts";

/** Those who find the server full come back this much more slowly than those whom a restart sent away. */
const FULL_RETRY_FACTOR = 4;

function readStart(exchange: Exchange, query: URLSearchParams | undefined, hasStore: boolean): Start {
  const ids = [exchange.headerText("last-event-id"), query?.get("last_event_id"), query?.get("lastEventId")];
  const lastEventId = ids.find(Boolean) ?? ids.find((id) => id === "");
  const last = (hasStore && query?.get("last")) || "0";
  if (!/^\d+$/.test(last)) throw new InvalidInput(`"last" must be a whole number, not "${last}"`);
  return { lastEventId, last: Number(last) };
}

/** A GET passes the token check, the limits and the `subscribe` hook, in that order, and becomes a stream. */
export class SubscribeRoute {
  constructor(
    private readonly hub: Hub,
    private readonly access?: Access,
    private readonly limits?: SubscriberLimits,
  ) {
    if (limits) hub.streams.onRemove = ({ address }) => limits.leave(address);
  }

  answer(exchange: Exchange, channels?: string): MaybePromise<Response> {
    const query = exchange.query ? new URLSearchParams(exchange.query) : undefined;
    const start = readStart(exchange, query, this.hub.store !== undefined);
    const subscriber = new Subscriber(patternsInUrl(channels), query?.has("envelope"));
    subscriber.address = exchange.address.ip;
    const admission = this.access?.admitSubscriber(exchange, query, subscriber.patterns);
    return andThen(exchange.patiently(admission), (pass) => {
      const whyFull = this.limits?.enter(subscriber.address);
      return whyFull ? this.sendAway(exchange, whyFull) : this.open(exchange, subscriber, start, pass);
    });
  }

  /** Any error status would stop a browser from ever reconnecting. */
  private sendAway(exchange: Exchange, reason: string): Response {
    this.hub.stats.refused(200);
    const body = encodeMessage({ comment: [reason], retry: spreadRetry() * FULL_RETRY_FACTOR });
    return exchange.respond(200, body, EVENT_STREAM_HEADERS);
  }

  private open(exchange: Exchange, subscriber: Subscriber, start: Start, pass?: Pass): MaybePromise<Response> {
    const { request } = exchange;
    const { streams, hooks } = this.hub;
    if (pass) subscriber.expiresAt = performance.now() + pass.expires - Date.now();
    const decision = hooks?.subscribe(subscriber, {
      ...exchange.describe(),
      channels: subscriber.patterns,
      claims: pass?.claims,
    });
    return andThen(exchange.patiently(decision), (refusal) => {
      const hasLeft = exchange.hasWaited && request.signal.aborted;
      if (refusal || hasLeft || request.method === "HEAD") {
        streams.remove(subscriber);
        if (refusal) throw new HttpError(refusal.status, refusal.reason);
        return exchange.respond(200, null, EVENT_STREAM_HEADERS);
      }
      streams.open(subscriber, start);
      return exchange.respond(200, eventStream(exchange, streams, subscriber), EVENT_STREAM_HEADERS);
    });
  }
}
