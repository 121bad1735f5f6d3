import { InvalidInput } from "../../base/errors.ts";
import { HttpError } from "../exchange.ts";

export const MAX_BATCH = 1000;

/** The same error, saying which message of a batch it is about. */
export function atIndex(error: unknown, index: number): unknown {
  if (!(error instanceof InvalidInput || error instanceof HttpError)) return error;
  error.message = `index ${index} of the batch: ${error.message}`;
  return error;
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
