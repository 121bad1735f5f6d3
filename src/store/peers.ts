import type { MaybePromise } from "../base/async.ts";

/** A user in a channel. */
export interface Member {
  readonly channel: string;
  readonly user: string;
  /** JSON text. */
  readonly info?: string;
}

export type Change = "join" | "leave";

/** Until `until`, the user's tokens from up to `before` do not count. Both are in milliseconds since 1970. */
export interface Revocation {
  readonly user: string;
  readonly before: number;
  readonly until: number;
}

export interface Answers<T> {
  /** By node. */
  answers: Map<string, T>;
  /** Nodes that count as live and have not answered. */
  silent: string[];
}

export interface PeerListener {
  /** Both the question and the answer have to survive JSON. */
  asked(question: unknown[]): unknown;
  /** `isLate` if the node may have let in the user's old tokens since, and nobody will ask it to disconnect them. */
  revoked(revocation: Revocation, isLate: boolean): void;
  /** All that it has been told of, for a store that has lost them. */
  revocations(): Revocation[];
}

/** Follows the members of all nodes. Of each change, just one node is told that it `isOwn`. */
export interface MemberListener {
  /** The seats that this node holds. */
  seats(): Iterable<Member>;
  /** After a loss in the store, it may be no news. */
  changed(change: Change, member: Member, isOwn: boolean): void;
  /** The whole truth: first, and again after changes may have been missed. */
  replaced(members: Iterable<Member>, isOwn: boolean): void;
}

/** A node holds at most one seat for a user in a channel. The user is a member while any node holds one. */
export interface Seating {
  sit(seat: Member): void;
  stand(seat: Member): void;
  /** Resolves once the listener has the whole truth, with all that this node has done. */
  settle(): MaybePromise<void>;
}

/** The nodes that share a store, this one included. Its methods throw `StoreUnavailable`. */
export interface Peers {
  /** Before the store starts, and so is `seating`. */
  listen(listener: PeerListener): void;
  /** A node's seats outlast it by `graceMs`. */
  seating(listener: MemberListener, graceMs: number): Seating;
  /** Asks every live node, and waits a few seconds at most. An answer that `isEnough` ends the wait. */
  ask<T>(question: unknown[], isEnough?: (answer: T) => boolean): Promise<Answers<T>>;
  /** Keeps it. Every node hears of it before any question that is asked afterwards. */
  revoke(revocation: Revocation): Promise<void>;
  /** From here on, this node does not count as live. */
  leave(): Promise<void>;
}
