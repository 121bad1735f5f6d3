import type { Position } from "../position.ts";
import type { StoredRecord } from "../record.ts";

export interface Row extends StoredRecord, Position {
  size: number;
}

export interface Bounds {
  /** Where this log began. An id from before it belongs to another log. */
  origin: number;
  /** The newest entry that has been dropped, or the origin. */
  floor: Position;
  /** The newest entry, or the floor. */
  head: Position;
  bytes: number;
}

export interface Span {
  after: number;
  through: number;
  limit: number;
  newestFirst?: boolean;
}

/** The storage under a `LocalStore`. It is synchronous, and only this process writes to it. */
export interface Log {
  readonly bounds: Readonly<Bounds>;
  /** If `work` throws, none of its changes count. */
  transaction(work: () => void): void;
  add(row: Row): void;
  /** Drops the oldest entry. Its own id stays known for as long as it is the floor. */
  dropOldest(): void;
  oldestSeq(): number | undefined;
  get(seq: number): Row | undefined;
  /** Where a publisher's own id was first used, for as long as any use of it is known. */
  firstUseOf(id: string): number | undefined;
  /** Through the channel's index. */
  seqsOf(channel: string, span: Span): number[];
  scan(span: Span): { seq: number; channel: string }[];
  /** The ids that an idempotency key got, if that was after `since`. */
  recall(key: string, since: number): string[] | undefined;
  /** Tells whether there is room for another key. */
  canRemember(): boolean;
  remember(key: string, ids: string[], now: number): void;
  forgetKeys(before: number): void;
  close(): void;
}
