import type { MaybePromise } from "../base/async.ts";
import type { Message } from "../sse/message.ts";
import type { Peers } from "./peers.ts";
import { formatPosition, type Position } from "./position.ts";

/** A message to store. */
export interface Item {
  message: Message;
  /** What the `message` hook needs to judge it again. To a store, just text. */
  pub: string;
}

export interface Entry extends Item {
  position: Position;
}

/** Why a log cannot go on from a position. */
export type Missing = "expired" | "unknown";

/** Stands in the log where messages up to `lostThrough` were accepted and then lost. Every reader meets it. */
export interface LossMark {
  position: Position;
  lostThrough: number;
}

export interface Appended {
  /** The id of each message: its own, or its position. */
  ids: string[];
  /** The idempotency key was known. Nothing was stored, and `ids` are those of the first time. */
  duplicate: boolean;
}

/** A question to the log's index, about the entries in `after < seq <= through` of the channels that a pattern matches. */
export interface Query {
  pattern: string;
  after: number;
  /** At most the position that the listener has been given. */
  through: number;
  /**
   * Which `limit` entries to give, if there are more: the `oldest`, the `newest`, or for `latest` the oldest among those
   * that are their channel's newest up to `through`. Only `oldest` includes loss marks, whatever the pattern.
   */
  pick: "oldest" | "newest" | "latest";
  limit: number;
  /** The `next` of the listing before, to go on with a long walk. */
  from?: string;
}

/** The answer for one stretch of channel names. It costs time for those names and its `seqs`, never for the log's size. */
export interface Listing {
  /** Ascending, whatever was picked. */
  seqs: number[];
  /**
   * The newest entry that these channels have lost, or 0. One that is at most `after` may be given as 0. An entry that
   * its rule calls no loss does not count.
   */
  droppedThrough: number;
  /** Up to here, the store has had to forget whether these channels lost anything. 0 if it knows it all. */
  forgottenThrough: number;
  /** Set if the walk stopped, after about `CHANNELS_PER_WALK` names, before it had seen all that could match. */
  next?: string;
}

/** The log went on without entries that it had accepted, up to `lostThrough`. Which channels they were on is unknown. */
export interface Loss {
  reason: Missing;
  lostThrough: number;
}

/** A channel has ended for as long as the store holds its end. */
export interface ChannelEnd {
  channel: string;
  seq: number;
  reason: string;
}

/** What the store has of a channel. An end counts as a message. */
export interface Holding {
  channel: string;
  messages: number;
  /** What they count toward --retain-size. */
  bytes: number;
  ended: boolean;
}

/** The answer for one stretch of channel names, in no order. */
export interface Holdings {
  holdings: Holding[];
  /** Set if the walk stopped early. It is the first name that it did not look at. */
  next?: string;
}

/** Says to every node that a pipe is open on a channel. */
export interface Lease {
  readonly channel: string;
  release(): void;
}

/** Follows the end of the log. It hears of every entry once and in order, or of a jump past it. */
export interface StoreListener {
  /** `item` is the very object given to `append`, if this process appended it. */
  appended(entry: Entry, item: Item | undefined): void;
  /** The log has got to `position` without a message: the nodes have said something to each other. */
  passed(position: Position): void;
  /**
   * The log goes on from `position`. The first call gives the first position. Later, without `loss`, this node has
   * merely not heard of the entries in between, and `list` knows what became of them.
   */
  jumped(position: Position, loss?: Loss): void;
  /** A process died holding this exclusive lease. It is now the listener's to release. */
  inherited(lease: Lease): void;
  /** A promise while the listener wants no more. */
  pace(): Promise<void> | undefined;
}

/**
 * One ordered log for all channels, indexed by channel. Each channel loses its entries oldest first.
 *
 * Its methods throw `StoreUnavailable` when a later try may succeed. That includes a read of a log that is no longer the
 * one that the listener was told of. Any number of reads may be asked for at once, and none holds up an append.
 */
export interface Store {
  /** Throws a `Failure` if the store is not one that this version may use. Migrates one of an older format. */
  start(listener: StoreListener): Promise<void>;
  /**
   * Stores all or nothing. Resolves once the items are stored and the listener has heard of them. Only the last item may
   * be an end. Unless the key is known, it throws `ChannelEnded` if any is for a channel that has ended.
   */
  append(items: Item[], idempotencyKey?: string): Promise<Appended>;
  /**
   * The `seq` that an event id names. By then the listener has got at least that far. A position of this log is found
   * even if its entry is gone, and so is the own id of the entry that a channel dropped last. It reads no message.
   */
  locate(id: string): MaybePromise<number | Missing>;
  /** Reads no message. A rule that counts messages shows here as soon as `append` has resolved. */
  list(query: Query): MaybePromise<Listing>;
  /**
   * The entries of the first so many `seqs`, with undefined for one that is gone: at least one, and no more once their
   * texts have reached `maxBytes`.
   */
  fetch(seqs: readonly number[], maxBytes: number): MaybePromise<(Entry | LossMark | undefined)[]>;
  /** A position that `locate` finds, with no entry between it and `seq`. */
  positionAt(seq: number): MaybePromise<Position>;
  /** Resolves once the listener has heard of all that any node has stored by now. */
  catchUp(): MaybePromise<void>;
  /** The ends of those of the channels that have one. By then the listener has got at least that far. */
  endsOf(channels: readonly string[]): MaybePromise<ChannelEnd[]>;
  /** The matching channels that hold anything, from the name `from` on. */
  holdings(pattern: string, from?: string): MaybePromise<Holdings>;
  /** Up to `CHANNELS_PER_WALK` matching channels that have a lease. */
  leased(pattern: string): MaybePromise<string[]>;
  /** Throws `ChannelEnded`, or `ChannelBusy` while the channel has an exclusive lease. */
  lease(channel: string, isExclusive: boolean): Promise<Lease>;
  /** Drops all that a channel holds by now, its end included, as a loss. */
  erase(channel: string): Promise<void>;
  readonly peers: Peers;
  /** False spares the question to `endsOf`. */
  readonly mayHoldEnds: boolean;
  readonly isAvailable: boolean;
  /** How old, in milliseconds, the latest entries were when the listener heard of them. */
  readonly lagMs: number;
  close(): void;
}

export class StoreUnavailable extends Error {}

export class ChannelEnded extends Error {
  constructor(
    readonly channel: string,
    readonly reason: string,
  ) {
    super(`the channel ${JSON.stringify(channel)} has ended`);
  }
}

export class ChannelBusy extends Error {
  constructor(channel: string) {
    super(`the channel ${JSON.stringify(channel)} has a pipe open that will end it`);
  }
}

export const IDEMPOTENCY_WINDOW_MS = 10 * 60_000;
export const CHANNELS_PER_WALK = 1000;

export function idOf({ message, position }: Entry): string {
  return message.id ?? formatPosition(position);
}
