import { addParameter, prepareTarget, setHeader } from "./request.ts";
import { readReply } from "./response.ts";
import { send } from "./send.ts";
import type { BatchReceipt, Message, PublishOptions, Receipt } from "./types.ts";

async function post(address: string | URL, body: string | undefined, options: PublishOptions): Promise<Receipt> {
  const { signal, idempotencyKey } = options;
  const { url, headers } = prepareTarget(address, options);
  if (options.end) addParameter(url, "end");
  if (typeof options.end === "string") addParameter(url, "reason", options.end);
  if (body !== undefined) headers.set("content-type", "application/json");
  if (idempotencyKey) setHeader(headers, "idempotency-key", idempotencyKey);
  const response = await send({ url, headers }, options, { method: "POST", body, signal });
  return readReply<Receipt>(response, "a receipt", "subscribers");
}

/**
 * Publishes a message. Rejects with a RefusedError, or with the error of `fetch`, and retries only a 401 to a token function.
 */
export function publish(url: string | URL, message: Message, options?: PublishOptions): Promise<Receipt>;
/** Publishes 1 to 1,000 messages in order, all or none. */
export function publish(url: string | URL, batch: readonly Message[], options?: PublishOptions): Promise<BatchReceipt>;
export async function publish(
  address: string | URL,
  content: Message | readonly Message[],
  options: PublishOptions = {},
): Promise<Receipt | BatchReceipt> {
  return post(address, JSON.stringify(content), options);
}

/** Ends a channel. If it has ended already, this rejects with a RefusedError whose status is 409. */
export function end(url: string | URL, reason?: string, options: PublishOptions = {}): Promise<Receipt> {
  return post(url, undefined, { ...options, end: reason || true });
}
