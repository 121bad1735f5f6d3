import { andThen, type MaybePromise } from "../base/async.ts";
import { InvalidInput } from "../base/errors.ts";
import type { Start } from "../hub/history.ts";
import type { Hub } from "../hub/hub.ts";
import { Subscriber } from "../hub/subscriber.ts";
import { patternsInUrl } from "./channels.ts";
import { EVENT_STREAM_HEADERS, eventStream } from "./event-stream.ts";
import { type Exchange, HttpError } from "./exchange.ts";

function readStart(exchange: Exchange, query: URLSearchParams | undefined, hasStore: boolean): Start {
  const lastEventId = exchange.headerText("last-event-id") ?? query?.get("last_event_id") ?? query?.get("lastEventId");
  const last = (hasStore && query?.get("last")) || "0";
  if (!/^\d+$/.test(last)) throw new InvalidInput(`"last" must be a whole number, not "${last}"`);
  return { lastEventId: lastEventId ?? undefined, last: Number(last) };
}

export function subscribe(exchange: Exchange, hub: Hub, channels?: string): MaybePromise<Response> {
  const { request } = exchange;
  const { streams } = hub;
  const query = exchange.query ? new URLSearchParams(exchange.query) : undefined;
  const start = readStart(exchange, query, hub.hasStore);
  const subscriber = new Subscriber(patternsInUrl(channels), query?.has("envelope"));
  const decision = hub.hooks?.subscribe(subscriber, { ...exchange.describe(), channels: subscriber.patterns });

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
