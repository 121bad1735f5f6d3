import type { MaybePromise } from "../../base/async.ts";
import type { Bearer } from "./pass.ts";
import type { TokenVerifier, Verified } from "./tokens.ts";

const MAX_TOKENS = 1000;
/** A key that an identity provider withdraws is trusted for this much longer. */
const KEPT_MS = 10_000;

/** A publisher sends the same token with every message, and checking a signature costs more than the publish. */
export class RecentTokens<T extends Bearer> {
  private readonly known = new Map<string, T>();
  private since = 0;

  constructor(
    private readonly verifier: TokenVerifier,
    private readonly read: (verified: Verified) => T,
  ) {}

  verify(token: string): MaybePromise<T> {
    const now = performance.now();
    if (now - this.since > KEPT_MS || this.known.size >= MAX_TOKENS) {
      this.known.clear();
      this.since = now;
    }
    const known = this.known.get(token);
    if (known) this.verifier.requireCurrent(known);
    return known ?? this.verifier.verify(token).then((verified) => this.remember(token, this.read(verified)));
  }

  private remember(token: string, pass: T): T {
    this.known.set(token, pass);
    return pass;
  }
}
