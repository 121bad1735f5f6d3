import { Refusal } from "../hub/hooks.ts";
import type { Hub } from "../hub/hub.ts";
import { readMessage } from "./body/read.ts";
import { type Exchange, HttpError } from "./exchange.ts";

export interface PublishConfig {
  maxBodySize: number;
}

export async function publish(exchange: Exchange, hub: Hub, config: PublishConfig): Promise<Response> {
  // Before the first wait: a client that has left has no address.
  const request = hub.hooks && exchange.describe();
  const message = await readMessage(exchange.request, config.maxBodySize);
  const draft = hub.hooks && request ? await exchange.patiently(hub.hooks.publish(request, message)) : { message };
  if (draft instanceof Refusal) throw new HttpError(draft.status, draft.reason);
  if (hub.isClosing) {
    draft.origin?.release();
    throw new HttpError(503, "the server is shutting down", { "retry-after": "1" });
  }
  return exchange.json(202, await exchange.patiently(hub.publish(draft)));
}
