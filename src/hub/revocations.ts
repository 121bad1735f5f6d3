import type { Revocation } from "../store/peers.ts";

const MAX_USERS = 100_000;
const PRUNE_INTERVAL_MS = 1000;

const includes = (a: Revocation, b: Revocation): boolean => a.before >= b.before && a.until >= b.until;

/** The users whose older tokens no longer count. Every node knows them all, so a check asks no store. */
export class Revocations {
  private readonly byUser = new Map<string, Revocation[]>();
  private prunedAt = 0;

  /** Says why there is no room for one more, or nothing if there is. */
  findLackOfRoom(user: string): string | undefined {
    this.prune();
    const isFull = this.byUser.size >= MAX_USERS && !this.byUser.has(user);
    return isFull ? `the tokens of ${MAX_USERS} users are revoked already, which is the limit` : undefined;
  }

  all(): Revocation[] {
    const now = Date.now();
    return [...this.byUser.values()].flat().filter(({ until }) => until > now);
  }

  add(revocation: Revocation): void {
    this.prune();
    const known = this.byUser.get(revocation.user) ?? [];
    if (known.some((each) => includes(each, revocation))) return;
    this.byUser.set(revocation.user, [...known.filter((each) => !includes(revocation, each)), revocation]);
  }

  /** `issuedAt` is in milliseconds since 1970, and 0 for a token that does not say. */
  refuses(user: string | undefined, issuedAt: number): boolean {
    const known = user === undefined ? undefined : this.byUser.get(user);
    return known?.some(({ before, until }) => issuedAt <= before && Date.now() < until) ?? false;
  }

  private prune(): void {
    const now = Date.now();
    if (Math.abs(now - this.prunedAt) < PRUNE_INTERVAL_MS) return;
    this.prunedAt = now;
    for (const [user, known] of this.byUser) if (known.every(({ until }) => until <= now)) this.byUser.delete(user);
  }
}
