import { HttpError } from "../http/exchange.ts";
import type { Stream } from "../hub/stream.ts";
import type { Streams } from "../hub/streams.ts";
import { MAX_CHANNEL_BYTES } from "../sse/channel.ts";
import { displayName } from "../sse/topic.ts";
import { spreadRetry } from "../sse/wire.ts";
import type { ConnectionList, ConnectionRow } from "./api.ts";
import { top } from "./top.ts";

const MAX_ROWS = 50;
const MAX_CHANNELS_PER_ROW = 5;

/** The slowest connections whose address or one of whose channels holds the filter's text. */
export function listConnections(streams: Streams, filter: string): ConnectionList {
  if (filter.length > MAX_CHANNEL_BYTES) {
    throw new HttpError(400, `a filter has at most ${MAX_CHANNEL_BYTES} characters`);
  }
  const matches = ({ address, patterns }: Stream): boolean =>
    address.includes(filter) || patterns.some((pattern) => pattern.includes(filter));
  const matching = [...streams.all()].filter(matches);
  const now = performance.now();
  const rows = top(matching, MAX_ROWS, isSlower).map((each) => describe(each, streams.openedAt(each) ?? now, now));
  return { total: matching.length, rows };
}

/** Tells whether there was such a connection. */
export function dropConnection(streams: Streams, id: number): boolean {
  const stream = streams.all().find((each) => each.id === id);
  // One that does not read would never get its farewell.
  if (stream?.output.fullSince) stream.abort("admin");
  else stream?.end("admin", { comment: "dropped by an operator", retry: spreadRetry() });
  return stream !== undefined;
}

function waitingBytes({ output, lag }: Stream): number {
  return output.bytes + (lag?.keptBytes ?? 0);
}

/** A full socket comes before any backlog: with a store, the slowest readers have nothing queued. */
function isSlower(a: Stream, b: Stream): boolean {
  const [one, other] = [a.output.fullSince || Infinity, b.output.fullSince || Infinity];
  return one === other ? waitingBytes(a) > waitingBytes(b) : one < other;
}

function describe(stream: Stream, openedAt: number, now: number): ConnectionRow {
  const { id, address, patterns, output, lag } = stream;
  const secondsSince = (time: number): number => Math.floor((now - time) / 1000);
  return {
    id,
    address,
    channels: patterns.slice(0, MAX_CHANNELS_PER_ROW).map(displayName),
    channelCount: patterns.length,
    ageSeconds: secondsSince(openedAt),
    backlog: output.length + (lag?.owed ?? 0),
    backlogBytes: waitingBytes(stream),
    stalledSeconds: output.fullSince ? secondsSince(output.fullSince) : undefined,
  };
}
