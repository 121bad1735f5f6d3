/** A failure whose message is written for the person who runs the program. It ends the program with 1. */
export class Failure extends Error {}

/** A wrong flag or variable. It ends the program with 2. */
export class UsageError extends Failure {}

/** Something a client or a script supplied that cannot be used. The message names the cause. */
export class InvalidInput extends Error {}

/** Gives the text back, unless `findFault` has something to say about it. */
export function checked(text: string, findFault: (text: string) => string | undefined): string {
  const fault = findFault(text);
  if (fault) throw new InvalidInput(fault);
  return text;
}

export function describeError(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
