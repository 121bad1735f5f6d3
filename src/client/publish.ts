import { RefusedError } from "./refused-error.ts";
import { prepareTarget, setHeader } from "./request.ts";
import { expectResponse } from "./response.ts";
import { send } from "./send.ts";
import type { BatchReceipt, Message, PublishOptions, Receipt } from "./types.ts";

function parseReceipt(text: string): Receipt | undefined {
  try {
    const receipt = JSON.parse(text) as Receipt;
    return typeof receipt.subscribers === "number" ? receipt : undefined;
  } catch {
    return undefined;
  }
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
  const { signal, idempotencyKey } = options;
  const { url, headers } = prepareTarget(address, options);
  headers.set("content-type", "application/json");
  if (idempotencyKey) setHeader(headers, "idempotency-key", idempotencyKey);
  const response = await send({ url, headers }, options, { method: "POST", body: JSON.stringify(content), signal });
  await expectResponse(response, "application/json");
  const receipt = parseReceipt(await response.text());
  if (!receipt) throw new RefusedError(response.status, "the body is not a receipt");
  return receipt;
}
