import { describeError, InvalidInput } from "../base/errors.ts";
import { log } from "../base/log.ts";
import { GapError } from "../hub/replay/scan.ts";
import { ChannelBusy, ChannelEnded, StoreUnavailable } from "../store/store.ts";
import { type Exchange, HttpError } from "./exchange.ts";

/** The refusal that an error stands for, unless it is a fault of the server's. */
export function asHttpError(error: unknown): HttpError | undefined {
  if (error instanceof HttpError) return error;
  if (error instanceof InvalidInput) return new HttpError(400, error.message);
  if (error instanceof ChannelEnded) return new HttpError(409, error.message, undefined, { reason: error.reason });
  if (error instanceof ChannelBusy) return new HttpError(409, error.message);
  if (error instanceof GapError) return new HttpError(410, error.message, undefined, error.gap);
  return error instanceof StoreUnavailable ? new HttpError(503, error.message, { "retry-after": "1" }) : undefined;
}

/** The answer to whatever a route has thrown, on either port. */
export function replyToError(exchange: Exchange, error: unknown): Response {
  const refusal = asHttpError(error);
  if (refusal) return exchange.json(refusal.status, { error: refusal.message, ...refusal.details }, refusal.headers);
  // A client that leaves in the middle of its body is no fault of the server's.
  if (!exchange.request.signal.aborted) {
    log.error(`${exchange.request.method} ${exchange.path} failed: ${describeError(error)}`);
  }
  return exchange.json(500, { error: "internal error" });
}
