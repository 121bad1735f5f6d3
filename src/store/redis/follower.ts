import { log } from "../../base/log.ts";
import { isEnd } from "../../sse/end.ts";
import { formatPosition, newTag, type Position, parsePosition, seqAt } from "../position.ts";
import { IDEMPOTENCY_WINDOW_MS, type Item, type Loss, type StoreListener } from "../store.ts";
import { decodeRecord, decodeSignal } from "./encoding.ts";
import type { Keys } from "./scripts.ts";
import type { FeedEntry, Session } from "./session.ts";

/** How long a read waits for new entries before the log is checked instead. */
const BLOCK_MS = 1000;
const MOST_GROUPS_PER_READ = 64;
const BYTES_PER_READ = 512 * 1024;
const PROGRESS_INTERVAL_MS = 1000;
/** Where the values are in the fields of a feed entry. Records follow, at every second place. */
const [PREVIOUS, TAG, SENDER, FIRST_RECORD] = [1, 3, 5, 7];

type Status = ["migrating", left: number] | ["held" | "lost", resume: string, head: string, hasEnds: number];

interface Waiter extends PromiseWithResolvers<void> {
  seq: number;
}

/** Hears what nodes say to each other, in the log's order. */
export interface SignalListener {
  heard(words: string[]): void;
  /** Signals may have been missed. After a loss, some that it did hear may no longer hold. */
  missed?(isLoss: boolean): void;
}

/** Reads the end of the log for this node, and finds out when the log no longer holds what the node has seen. */
export class Follower {
  private listener?: StoreListener;
  private readonly signalListeners: SignalListener[] = [];
  private position?: Position;
  private readonly waiters = new Set<Waiter>();
  private groupsPerRead = 1;
  private lag = 0;
  private hasMetEnds = false;
  private readonly jumps = { skips: 0, losses: 0 };

  /** `claim` gives the items of a group that this node appended. */
  constructor(
    private readonly keys: Keys,
    private readonly claim: (sender: string) => Item[] | undefined,
  ) {}

  reportTo(listener: StoreListener): void {
    this.listener = listener;
  }

  signalTo(listener: SignalListener): void {
    this.signalListeners.push(listener);
  }

  get lagMs(): number {
    return this.lag;
  }

  get mayHoldEnds(): boolean {
    return this.hasMetEnds;
  }

  /** The position that the listener was given last. */
  get seen(): string | undefined {
    return this.position && formatPosition(this.position);
  }

  /** How often this node has fallen off the feed. */
  get skips(): number {
    return this.jumps.skips;
  }

  /** How often the log has gone on without entries that this node had seen. */
  get losses(): number {
    return this.jumps.losses;
  }

  /** A promise, unless the listener has got to `seq` already. It is rejected if the session ends first. */
  reached(seq: number, session: Session): Promise<void> | undefined {
    if (this.position && this.position.seq >= seq) return undefined;
    if (!session.isOpen) return Promise.reject(new Error("the connection was lost"));
    const waiter = { seq, ...Promise.withResolvers<void>() };
    this.waiters.add(waiter);
    return waiter.promise;
  }

  /** Finds this node's place in the log, after migrating it if need be. */
  begin(session: Session): Promise<void> {
    this.groupsPerRead = 1;
    void session.ended.then((reason) => this.refuse(this.waiters, reason));
    return this.verify(session, true);
  }

  /** Passes on entries until the session ends. */
  async follow(session: Session): Promise<void> {
    while (session.isOpen) {
      const groups = await session.readFeed(this.position?.seq ?? 0, this.groupsPerRead, BLOCK_MS);
      this.lag = 0;
      if (groups.length === 0 || !this.passOn(groups)) await this.verify(session, false);
      const pause = this.listener?.pace();
      if (pause) await pause;
    }
  }

  /** Stops at a group that does not follow the last one, and tells whether it got through. */
  private passOn(groups: FeedEntry[]): boolean {
    let largest = 1;
    for (const [id, fields] of groups) {
      if (fields[PREVIOUS] !== this.seen) return false;
      const last = Number.parseInt(id, 10);
      this.lag = Math.max(0, (seqAt(Date.now()) - last) / 1000);
      largest = Math.max(largest, this.deliver(last, fields));
      this.wakeWaiters();
    }
    this.groupsPerRead = Math.min(2 * this.groupsPerRead, MOST_GROUPS_PER_READ, Math.ceil(BYTES_PER_READ / largest));
    return true;
  }

  /** Gives the length of the group's records. */
  private deliver(last: number, fields: string[]): number {
    const tag = fields[TAG] as string;
    const count = (fields.length + 1 - FIRST_RECORD) / 2;
    const own = this.claim(fields[SENDER] as string);
    let length = 0;
    this.position = { seq: last, tag };
    for (let at = 0; at < count; at++) {
      const position = { seq: last - count + 1 + at, tag };
      const record = fields[FIRST_RECORD + 2 * at] as string;
      const item = own?.[at];
      const signal = !item && decodeSignal(record);
      length += record.length;
      if (signal) {
        this.listener?.passed(position);
        for (const listener of this.signalListeners) listener.heard(signal);
        continue;
      }
      const entry = item ? { message: item.message, pub: item.pub, position } : decodeRecord(record, position);
      if ("lostThrough" in entry)
        this.listener?.jumped(position, { reason: "unknown", lostThrough: entry.lostThrough });
      else {
        this.hasMetEnds ||= isEnd(entry.message);
        this.listener?.appended(entry, item);
      }
    }
    return length;
  }

  /** Makes sure that the feed goes on from this node's position, and tells the listener if it does not. */
  private async verify(session: Session, connecting: boolean): Promise<void> {
    const waiting = [...this.waiters];
    const [standing, resume, head, hasEnds] = await this.askStatus(session, connecting);
    this.hasMetEnds ||= hasEnds === 1;
    const headSeq = Number.parseInt(head, 10);
    const pastTheEnd = waiting.filter(({ seq }) => seq > headSeq);
    this.refuse(pastTheEnd, new Error("it did not keep the message"));
    if (standing === "held" && resume === this.seen) return;
    let loss: Loss | undefined;
    if (this.position && standing === "lost") loss = { reason: "unknown", lostThrough: this.position.seq };
    this.jumps[loss ? "losses" : "skips"]++;
    this.position = parsePosition(resume) as Position;
    this.listener?.jumped(this.position, loss);
    for (const listener of this.signalListeners) listener.missed?.(loss !== undefined);
    this.wakeWaiters();
  }

  private async askStatus(session: Session, connecting: boolean): Promise<Exclude<Status, ["migrating", number]>> {
    const { seen } = this;
    const request = { seen, connecting, tag: newTag(), window: IDEMPOTENCY_WINDOW_MS };
    let reportedAt: number | undefined;
    while (true) {
      const status = await session.run<Status>("status", { request, keys: [this.keys.named(`lost:${seen}`)] });
      if (status[0] !== "migrating") {
        if (reportedAt !== undefined) log.info("Migrated the store to format 2");
        return status;
      }
      if (reportedAt === undefined || performance.now() - reportedAt >= PROGRESS_INTERVAL_MS) {
        log.info(`Migrating the store to format 2: ${status[1]} messages left`);
        reportedAt = performance.now();
      }
    }
  }

  private wakeWaiters(): void {
    const reached = this.position?.seq ?? 0;
    for (const waiter of this.waiters) if (waiter.seq <= reached && this.waiters.delete(waiter)) waiter.resolve();
  }

  private refuse(waiters: Iterable<Waiter>, reason: Error): void {
    for (const waiter of waiters) if (this.waiters.delete(waiter)) waiter.reject(reason);
  }
}
