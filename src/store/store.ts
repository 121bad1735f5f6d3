import type { MaybePromise } from "../base/async.ts";
import type { Message } from "../sse/message.ts";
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

export interface Range {
  patterns: readonly string[];
  /** Exclusive. 0 is the oldest entry that is still there. */
  after: number;
  /** Inclusive. */
  through: number;
  /** A position that the listener has been given, at or after `through`. If the log has lost it, the read fails. */
  anchor: Position;
  limit: number;
  newestFirst?: boolean;
}

export interface Page {
  entries: (Entry | LossMark)[];
  /** The last `seq` that was looked at, if the range has more. A page may be empty and still have more. */
  stoppedAt?: number;
}

/** Follows the end of the log. It hears of every entry once and in order, or of a jump past it. */
export interface StoreListener {
  /** `item` is the very object given to `append`, if this process appended it. */
  appended(entry: Entry, item: Item | undefined): void;
  /** The log goes on from `position`. Without `gap`, this is the first position; with it, messages are missing. */
  jumped(position: Position, gap?: { reason: Missing; lostThrough: number }): void;
  /** A promise while the listener wants no more. */
  pace(): Promise<void> | undefined;
}

/** One ordered log for all channels. Its methods throw `StoreUnavailable` when a later try may succeed. */
export interface Store {
  /** Throws a `Failure` if the store is not one that this version may use. */
  start(listener: StoreListener): Promise<void>;
  /** Stores all or nothing. Resolves once the items are stored and the listener has heard of them. */
  append(items: Item[], idempotencyKey?: string): Promise<Appended>;
  /** The `seq` that an event id names. By then the listener has got at least that far. */
  locate(id: string): MaybePromise<number | Missing>;
  read(range: Range): MaybePromise<Page | Missing>;
  readonly isAvailable: boolean;
  /** How old, in milliseconds, the latest entries were when the listener heard of them. */
  readonly lagMs: number;
  close(): void;
}

export class StoreUnavailable extends Error {}

export interface Retention {
  retain: number;
  retainSize: number;
}

export const IDEMPOTENCY_WINDOW_MS = 10 * 60_000;
/** A page ends once its messages reach this size. */
export const PAGE_BYTES = 256 * 1024;

export function idOf({ message, position }: Entry): string {
  return message.id ?? formatPosition(position);
}
