import { HttpError } from "../http/exchange.ts";
import type { Streams } from "../hub/streams.ts";
import type { Subscriber } from "../hub/subscriber.ts";
import { MAX_CHANNEL_BYTES } from "../sse/channel.ts";
import type { ConnectionList, ConnectionRow } from "./api.ts";
import { top } from "./top.ts";

const MAX_ROWS = 50;
const MAX_CHANNELS_PER_ROW = 5;

/** The slowest connections whose address or one of whose channels holds the filter's text. */
export function listConnections(streams: Streams, filter: string): ConnectionList {
  if (filter.length > MAX_CHANNEL_BYTES) {
    throw new HttpError(400, `a filter has at most ${MAX_CHANNEL_BYTES} characters`);
  }
  const matches = ({ address, patterns }: Subscriber): boolean =>
    address.includes(filter) || patterns.some((pattern) => pattern.includes(filter));
  const matching = [...streams.all].filter(matches);
  const now = performance.now();
  return { total: matching.length, rows: top(matching, MAX_ROWS, isSlower).map((each) => describe(each, now)) };
}

/** Tells whether there was such a connection. */
export function dropConnection(streams: Streams, id: number): boolean {
  const subscriber = streams.all.values().find((each) => each.id === id);
  if (subscriber) streams.drop(subscriber);
  return subscriber !== undefined;
}

function waitingBytes({ queuedBytes, backlogBytes }: Subscriber): number {
  return queuedBytes + backlogBytes;
}

/** A full socket comes before any backlog: with a store, the slowest readers have nothing queued. */
function isSlower(a: Subscriber, b: Subscriber): boolean {
  if (a.fullSince !== b.fullSince) return (a.fullSince || Infinity) < (b.fullSince || Infinity);
  return waitingBytes(a) > waitingBytes(b);
}

function describe(subscriber: Subscriber, now: number): ConnectionRow {
  const { id, address, patterns, openedAt, queued, backlog, fullSince } = subscriber;
  const secondsSince = (time: number): number => Math.floor((now - time) / 1000);
  return {
    id,
    address,
    channels: patterns.slice(0, MAX_CHANNELS_PER_ROW),
    channelCount: patterns.length,
    ageSeconds: secondsSince(openedAt),
    backlog: queued + (backlog?.length ?? 0),
    backlogBytes: waitingBytes(subscriber),
    stalledSeconds: fullSince ? secondsSince(fullSince) : undefined,
  };
}
