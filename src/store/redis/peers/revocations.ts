import type { PeerListener, Revocation } from "../../peers.ts";
import type { SignalListener } from "../follower.ts";
import type { Registrant, Registration } from "../registration.ts";

const encode = ({ user, before, until }: Revocation): string => JSON.stringify({ user, before, until });

/** Keeps the revocations in Redis and those that this node knows the same. */
export class Revocations implements Registrant, SignalListener {
  constructor(
    private readonly registration: Registration,
    private readonly listener: PeerListener,
  ) {}

  async add(revocation: Revocation): Promise<void> {
    await this.registration.take("revoke", encode(revocation), revocation.until, "now");
  }

  async renew(): Promise<void> {
    const { registration, listener } = this;
    const held = new Set<string>();
    for await (const [text] of registration.scan("revocations")) {
      held.add(text);
      listener.revoked(JSON.parse(text), true);
    }
    for (const revocation of listener.revocations()) {
      const text = encode(revocation);
      if (!held.has(text)) registration.tell("revoke", text, revocation.until, "late");
    }
  }

  heard([kind, text = "", timing]: string[]): void {
    if (kind === "revoked") this.listener.revoked(JSON.parse(text), timing === "late");
  }

  missed(): void {
    // If this fails, the next session does it.
    this.renew().catch(() => {});
  }
}
