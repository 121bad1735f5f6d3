/** The server answered, but not with what was asked for. */
export class RefusedError extends Error {
  override readonly name = "RefusedError";
  readonly status: number;
  /** The cause in the server's words. */
  readonly reason: string;
  /** From the `Retry-After` header. */
  readonly retryAfterMs: number | undefined;
  /** The other fields of a JSON reply, such as the `reason` of a channel's end or the `line` at which a pipe stopped. */
  readonly details: Readonly<Record<string, unknown>>;

  constructor(status: number, reason: string, retryAfterMs?: number, details: Record<string, unknown> = {}) {
    super(`the server answered ${status}: ${reason}`);
    this.status = status;
    this.reason = reason;
    this.retryAfterMs = retryAfterMs;
    this.details = details;
  }
}
