import type { Answers, MemberListener, PeerListener, Peers, Revocation, Seating } from "./peers.ts";
import { newTag } from "./position.ts";

/** Where revocations outlast the process. */
export interface RevocationKeeper {
  all(): Revocation[];
  add(revocation: Revocation): void;
}

/** The peers of a node that has none. */
export class Solo implements Peers {
  private readonly name = newTag();
  private listener?: PeerListener;

  constructor(private readonly keeper?: RevocationKeeper) {}

  listen(listener: PeerListener): void {
    this.listener = listener;
    for (const revocation of this.keeper?.all() ?? []) listener.revoked(revocation, true);
  }

  seating(listener: MemberListener): Seating {
    listener.replaced([], false);
    return {
      sit: (seat) => listener.changed("join", seat, true),
      stand: (seat) => listener.changed("leave", seat, true),
      settle() {},
    };
  }

  async ask<T>(question: unknown[]): Promise<Answers<T>> {
    return { answers: new Map([[this.name, this.listener?.asked(question) as T]]), silent: [] };
  }

  async revoke(revocation: Revocation): Promise<void> {
    this.keeper?.add(revocation);
    this.listener?.revoked(revocation, false);
  }

  async leave(): Promise<void> {}
}
