import { andThen, type MaybePromise } from "../base/async.ts";
import type { Hub } from "../hub/hub.ts";
import { Subscriber } from "../hub/subscriber.ts";
import { EVENT_STREAM_HEADERS, eventStream } from "./event-stream.ts";
import { type Exchange, HttpError } from "./exchange.ts";

function lastEventId(exchange: Exchange): string | undefined {
  const header = exchange.headerText("last-event-id");
  if (header !== undefined || !exchange.query) return header;
  const query = new URLSearchParams(exchange.query);
  return query.get("last_event_id") ?? query.get("lastEventId") ?? undefined;
}

export function subscribe(exchange: Exchange, hub: Hub): MaybePromise<Response> {
  const { request } = exchange;
  const subscriber = new Subscriber();
  const lastId = lastEventId(exchange);
  const decision = hub.hooks?.subscribe(subscriber, exchange.describe());
  const signal = decision instanceof Promise ? request.signal : undefined;

  return andThen(exchange.patiently(decision), (refusal) => {
    if (refusal) throw new HttpError(refusal.status, refusal.reason);
    if (request.method === "HEAD" || signal?.aborted) {
      hub.remove(subscriber);
      return exchange.respond(200, null, EVENT_STREAM_HEADERS);
    }
    hub.open(subscriber, lastId);
    return exchange.respond(200, eventStream(exchange, hub, subscriber), EVENT_STREAM_HEADERS);
  });
}
