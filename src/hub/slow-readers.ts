import type { Dispatcher } from "./dispatcher.ts";
import type { Frame, Waiting } from "./frame.ts";
import type { History } from "./history.ts";
import type { Subscriber } from "./subscriber.ts";

export interface SlowReaderConfig {
  capacity: number;
  maxBufferSize: number;
}

/** Messages that may wait behind a subscriber's waiting hook or its replay, unless the capacity is larger. */
const MAX_BACKLOG = 16_384;

function bytesBehind(subscriber: Subscriber): number {
  return subscriber.backlogBytes + (subscriber.fullSince ? subscriber.queuedBytes : 0);
}

/** A message that no store can supply again. */
function isUnstored(frame: Frame): boolean {
  return typeof frame.source !== "string" && frame.seq === undefined;
}

/**
 * Bounds what waits for subscribers that do not keep up. With a store they get it from there later; otherwise what is
 * dropped is counted for a gap event.
 */
export class SlowReaders {
  history?: History;

  constructor(
    private readonly config: SlowReaderConfig,
    private readonly waiting: Waiting,
    private readonly dispatcher: Dispatcher,
  ) {}

  /** For a subscriber whose socket is full. */
  trimQueue(subscriber: Subscriber): void {
    const { capacity } = this.config;
    if (subscriber.queued - capacity <= subscriber.excused) return;
    this.history?.fallBehind(subscriber);
    let surplus = subscriber.unshare().filter(isUnstored).length - capacity;
    if (surplus > subscriber.excused) this.dropQueued(subscriber, () => surplus-- > 0);
  }

  trimBacklog(subscriber: Subscriber): void {
    const limit = Math.max(this.config.capacity, MAX_BACKLOG);
    const length = subscriber.backlog?.length ?? 0;
    if (this.history && length > (subscriber.fullSince ? this.config.capacity : limit)) {
      this.history.fallBehind(subscriber);
    } else if (length > limit) {
      // A quarter at a time, since each drop walks the whole backlog.
      let surplus = limit / 4;
      subscriber.backlogMissed += this.dispatcher.dropBacklog(subscriber, () => surplus-- > 0);
    }
  }

  /** Halves the lead of those furthest behind until all waiting messages fit in the buffer. */
  shed(subscribers: Iterable<Subscriber>): void {
    if (this.waiting.bytes <= this.config.maxBufferSize) return;
    const behind = [...subscribers].filter((subscriber) => bytesBehind(subscriber) > 0);
    let allowed = behind.reduce((most, subscriber) => Math.max(most, bytesBehind(subscriber)), 0);
    while (allowed > 0 && this.waiting.bytes > this.config.maxBufferSize) {
      allowed = Math.floor(allowed / 2);
      for (const subscriber of behind) {
        const isOver = (): boolean => bytesBehind(subscriber) > allowed;
        if (isOver()) this.history?.rewind(subscriber);
        if (isOver() && subscriber.fullSince) this.dropQueued(subscriber, isOver);
        if (isOver()) subscriber.backlogMissed += this.dispatcher.dropBacklog(subscriber, isOver);
      }
    }
  }

  private dropQueued(subscriber: Subscriber, more: () => boolean): void {
    subscriber.missed += subscriber.drop((frame) => isUnstored(frame) && more());
  }
}
