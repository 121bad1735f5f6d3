import { InvalidInput } from "../../base/errors.ts";
import { HttpError } from "../exchange.ts";

export const MAX_BATCH = 1000;

/** The same error, saying which message of a batch it is about. */
export function atIndex(error: unknown, index: number): unknown {
  const refusal = error instanceof InvalidInput ? new HttpError(400, error.message) : error;
  if (!(refusal instanceof HttpError)) return error;
  const { status, message, headers, details } = refusal;
  return new HttpError(status, `index ${index} of the batch: ${message}`, headers, {
    ...details,
    index,
    cause: message,
  });
}

export function mapBatch<T, U>(batch: T[], convert: (element: T, index: number) => U): U[] {
  return batch.map((element, index) => {
    try {
      return convert(element, index);
    } catch (error) {
      throw atIndex(error, index);
    }
  });
}
