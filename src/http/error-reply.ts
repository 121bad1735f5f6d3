import { describeError, InvalidInput } from "../base/errors.ts";
import { log } from "../base/log.ts";
import { StoreUnavailable } from "../store/store.ts";
import { type Exchange, HttpError } from "./exchange.ts";

/** The answer to whatever a route has thrown, on either port. */
export function replyToError(exchange: Exchange, error: unknown): Response {
  if (error instanceof HttpError)
    return exchange.json(error.status, { error: error.message, ...error.details }, error.headers);
  if (error instanceof InvalidInput) return exchange.json(400, { error: error.message });
  if (error instanceof StoreUnavailable) return exchange.json(503, { error: error.message }, { "retry-after": "1" });
  // A client that leaves in the middle of its body is no fault of the server's.
  if (!exchange.request.signal.aborted) {
    log.error(`${exchange.request.method} ${exchange.path} failed: ${describeError(error)}`);
  }
  return exchange.json(500, { error: "internal error" });
}
