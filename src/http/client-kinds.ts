// What particular clients need. Any other gets a stream as it has always been.
import { encodeMessage, spreadRetry } from "../sse/wire.ts";
import { EVENT_STREAM_HEADERS } from "./event-stream.ts";
import type { Exchange, HeaderRecord } from "./exchange.ts";

/** Those who are sent away come back this much more slowly than after a restart. */
const SENT_AWAY_RETRY_FACTOR = 4;
const PROXY_HEADERS = ["via", "forwarded", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip"];

function isBrowser({ headers }: Request): boolean {
  return headers.get("user-agent")?.startsWith("Mozilla/") ?? false;
}

/** An `EventSource` stops for good at any status but 200, and keeps the last `retry` that it was given. */
export function isEventSource(request: Request): boolean {
  const has = (header: string, value: string): boolean =>
    request.headers.get(header)?.toLowerCase().includes(value) ?? false;
  return isBrowser(request) && has("accept", "text/event-stream") && has("cache-control", "no-cache");
}

/** Takes the place of the `retry` that its last stream ended with, which may have been 0. */
export function openingRetry(request: Request): number | undefined {
  return isEventSource(request) ? 1000 + Math.floor(Math.random() * 2001) : undefined;
}

export function streamHeaders(request: Request, isPlain: boolean): HeaderRecord {
  const { headers } = request;
  // Compression on the way would hold events back.
  const mayBeTransformed = isBrowser(request) || PROXY_HEADERS.some((name) => headers.has(name));
  // Python's requests reads text as Latin-1 unless told otherwise, and some other clients refuse any parameter.
  const needsCharset = isPlain || headers.get("user-agent")?.includes("python-requests");
  return {
    ...EVENT_STREAM_HEADERS,
    ...(mayBeTransformed && { "cache-control": "no-cache, no-transform" }),
    ...(needsCharset && { "content-type": "text/event-stream; charset=utf-8" }),
  };
}

/** Tells a client to come back later in the one way that a browser understands: a stream that ends at once. */
export function sendAway(exchange: Exchange, reason: string, isPlain = false): Response {
  const frame = encodeMessage({ comment: [reason], retry: spreadRetry() * SENT_AWAY_RETRY_FACTOR });
  return exchange.stream(isPlain ? frame.slice(0, -1) : frame, streamHeaders(exchange.request, isPlain));
}
