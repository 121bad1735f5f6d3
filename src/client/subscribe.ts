import { prepareTarget, takeHeader } from "./request.ts";
import { ResumingStream } from "./resuming-stream.ts";
import type { SubscribeOptions, Subscription } from "./types.ts";

/**
 * The events of any SSE server, across reconnects. It connects when the loop starts. The loop ends when its channels
 * have, at a 204 or at an abort. It throws a RefusedError for a 4xx or a wrong content type; network errors and 5xx are retried.
 */
export function subscribe(url: string | URL, options: SubscribeOptions = {}): Subscription {
  const target = prepareTarget(url, options);
  // Left among the headers, it would rewind every reconnect.
  const idInHeaders = takeHeader(target.headers, "last-event-id");
  return new ResumingStream(target, { ...options, lastEventId: options.lastEventId ?? idInHeaders });
}
