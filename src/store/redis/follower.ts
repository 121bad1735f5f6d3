import { formatPosition, type Position, parsePosition, seqAt } from "../position.ts";
import { type Entry, IDEMPOTENCY_WINDOW_MS, type Item, type Missing, type StoreListener } from "../store.ts";
import { MARKS_CHANNEL, parseEntry, type RawEntry, type Session } from "./session.ts";

const MARK_SIZE = "200";

/** Reads the end of the log for this node, and finds out when the log no longer holds what the node has seen. */
export class Follower {
  lagMs = 0;
  private position?: Position;
  /** The items of this node's appends that have not come back yet, by the append's tag. */
  readonly expected = new Map<string, Item[]>();
  private readonly waiters = new Set<{ seq: number; resolve(): void }>();

  constructor(private readonly listener: StoreListener) {}

  /** Resolves once the listener has got to `seq`. */
  reached(seq: number): { promise: Promise<void>; cancel(): void } {
    const { promise, resolve } = Promise.withResolvers<void>();
    const waiter = { seq, resolve };
    if (this.position && this.position.seq >= seq) resolve();
    else this.waiters.add(waiter);
    return { promise, cancel: () => this.waiters.delete(waiter) };
  }

  /** Makes sure that the log goes on from this node's position, and tells the listener if it does not. */
  async verify(session: Session): Promise<void> {
    const { head, missing } = await this.checkPosition(session);
    if (!this.position) return this.moveTo(head, () => this.listener.jumped(head));
    if (!missing) return;
    // Whatever follows the break can still be delivered.
    const [next] = await session.readAfter(this.position.seq, false);
    this.jump(next ? parseEntry(next).previous : head, missing);
  }

  /** Passes on the next entries, or checks the log if none come. */
  async follow(session: Session): Promise<void> {
    const entries = await session.readAfter(this.position?.seq ?? 0, true);
    this.lagMs = 0;
    if (entries.length === 0 || !this.passOn(entries)) await this.verify(session);
    await this.listener.pace();
  }

  /** Stops at an entry that does not follow the last one, and tells whether it got through. */
  private passOn(entries: RawEntry[]): boolean {
    for (const raw of entries) {
      const { entry, previous } = parseEntry(raw);
      if (previous.seq !== this.position?.seq || previous.tag !== this.position.tag) return false;
      this.lagMs = Math.max(0, (seqAt(Date.now()) - entry.position.seq) / 1000);
      this.moveTo(entry.position, () => {
        if ("lostThrough" in entry) this.listener.jumped(entry.position, { ...entry, reason: "unknown" });
        else this.deliver(entry);
      });
    }
    return true;
  }

  private deliver(entry: Entry): void {
    this.listener.appended(entry, this.expected.get(entry.position.tag)?.shift());
  }

  private async checkPosition(session: Session): Promise<{ head: Position; missing?: Missing }> {
    const seen = this.position;
    const position = seen && formatPosition(seen);
    const [head, origin, standing] = await session.run<[string, string, Missing | "held"]>("status", { position });
    if (seen && standing === "unknown" && seen.seq >= Number(origin)) {
      // The same log, but without its end. Nodes and clients that never saw that end would notice nothing.
      const mark = [MARKS_CHANNEL, "", MARK_SIZE, String(seen.seq), ""];
      await session.run("append", { window: IDEMPOTENCY_WINDOW_MS }, mark, `lost-${position}`);
    }
    return { head: parsePosition(head) as Position, missing: standing === "held" ? undefined : standing };
  }

  private jump(position: Position, reason: Missing): void {
    const lostThrough = this.position?.seq ?? 0;
    this.moveTo(position, () => this.listener.jumped(position, { reason, lostThrough }));
  }

  private moveTo(position: Position, tell: () => void): void {
    this.position = position;
    tell();
    for (const waiter of this.waiters) if (waiter.seq <= position.seq && this.waiters.delete(waiter)) waiter.resolve();
  }
}
