const MAX_USER_BYTES = 255;
const MAX_INFO_BYTES = 1024;

/** Who is behind a stream. */
export interface Identity {
  readonly user?: string;
  /** What other members see, as JSON text. */
  readonly info?: string;
}

/** Says why a text cannot name a user, or nothing if it can. */
export function findUserFault(user: string): string | undefined {
  const bytes = Buffer.byteLength(user);
  if (bytes === 0 || bytes > MAX_USER_BYTES) return `a user has 1 to ${MAX_USER_BYTES} bytes, not ${bytes}`;
  return user.isWellFormed() ? undefined : "the user is not valid Unicode text";
}

export function findInfoFault(info: string): string | undefined {
  const bytes = Buffer.byteLength(info);
  return bytes > MAX_INFO_BYTES ? `a user's info has at most ${MAX_INFO_BYTES} bytes as JSON, not ${bytes}` : undefined;
}
