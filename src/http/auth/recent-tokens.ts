import type { MaybePromise } from "../../base/async.ts";
import type { Bearer } from "./pass.ts";
import type { TokenVerifier, Verified } from "./tokens.ts";

const MAX_TOKENS = 1000;

/** A publisher sends the same token with every message, and checking a signature costs more than the publish. */
export class RecentTokens<T extends Bearer> {
  private readonly known = new Map<string, T>();

  constructor(
    private readonly verifier: TokenVerifier,
    private readonly read: (verified: Verified) => T,
  ) {}

  verify(token: string): MaybePromise<T> {
    const known = this.known.get(token);
    if (known) this.verifier.requireCurrent(known);
    return known ?? this.verifier.verify(token).then((verified) => this.remember(token, this.read(verified)));
  }

  private remember(token: string, pass: T): T {
    if (this.known.size >= MAX_TOKENS) this.known.clear();
    // An identity provider may withdraw a key at any time.
    if (this.verifier.hasFixedKeys) this.known.set(token, pass);
    return pass;
  }
}
