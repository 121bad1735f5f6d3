import { randomBytes } from "node:crypto";

/**
 * A place in the log. `seq` orders the entries: it is the time of the append in microseconds, or one more than the
 * last if the clock has not moved on. The random `tag` keeps a position from naming another entry if a log loses its
 * end and a clock steps back.
 */
export interface Position {
  seq: number;
  tag: string;
}

export function newTag(): string {
  return randomBytes(4).toString("hex");
}

export function seqAt(timeMs: number): number {
  return Math.floor(timeMs * 1000);
}

/** The event id that stands for a position. */
export function formatPosition({ seq, tag }: Position): string {
  return `${seq}-${tag}`;
}

export function parsePosition(id: string): Position | undefined {
  const [, seq, tag] = /^([1-9]\d{0,15})-([0-9a-f]{8})$/.exec(id) ?? [];
  return tag ? { seq: Number(seq), tag } : undefined;
}
