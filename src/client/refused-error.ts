/** The server answered, but not with what was asked for. */
export class RefusedError extends Error {
  override readonly name = "RefusedError";
  readonly status: number;
  /** The cause in the server's words. */
  readonly reason: string;
  /** From the `Retry-After` header. */
  readonly retryAfterMs: number | undefined;

  constructor(status: number, reason: string, retryAfterMs?: number) {
    super(`the server answered ${status}: ${reason}`);
    this.status = status;
    this.reason = reason;
    this.retryAfterMs = retryAfterMs;
  }
}
