import type { MaybePromise } from "../../base/async.ts";
import { describeError } from "../../base/errors.ts";
import { log } from "../../base/log.ts";
import { type Store, StoreUnavailable } from "../../store/store.ts";
import type { Entries } from "../entries.ts";
import { MAX_WRITE_BYTES } from "../output/outbox.ts";
import type { Waiting } from "../output/waiting.ts";
import { Listings } from "./listings.ts";
import { Pages } from "./pages.ts";
import type { Scheduler } from "./scheduler.ts";

/** Replays make do with small pages long before this much waits, even if --max-buffer-size allows more. */
const MAX_REPLAY_BYTES = 64 * 1024 * 1024;
const MIN_PAGE_BYTES = 8 * 1024;
/** A page takes this part of the room that is left. */
const PAGE_SHARE = 1 / 128;
const RETRY_PAUSE_MS = 100;

/** A store as the streams that are behind read it: together, and within one budget. */
export class History {
  readonly listings: Listings;
  readonly pages: Pages;

  constructor(
    readonly store: Store,
    entries: Entries,
    private readonly waiting: Waiting,
    private readonly scheduler: Scheduler,
    private readonly maxBufferSize: number,
  ) {
    this.listings = new Listings(store);
    this.pages = new Pages(store, entries, waiting, () => this.roomWithin(maxBufferSize));
  }

  /** How much a stream may be given at once. It shrinks as buffers fill, and never so far that replays stop. */
  get pageBytes(): number {
    const room = this.roomWithin(Math.min(this.maxBufferSize, MAX_REPLAY_BYTES));
    return Math.max(MIN_PAGE_BYTES, Math.min(MAX_WRITE_BYTES, Math.floor(room * PAGE_SHARE)));
  }

  /** Runs a read. It never fails: while the store is away it pauses instead, and otherwise it calls `giveUp`. */
  attempt(read: () => MaybePromise<void>, giveUp: () => void): MaybePromise<void> {
    const recover = async (error: unknown): Promise<void> => {
      if (error instanceof StoreUnavailable) return Bun.sleep(RETRY_PAUSE_MS);
      log.error(`The store could not be read: ${describeError(error)}`);
      giveUp();
    };
    try {
      const reading = read();
      if (reading) return this.scheduler.count(reading).catch(recover);
    } catch (error) {
      return recover(error);
    }
  }

  /** For when the log is no longer what it was. */
  forget(): void {
    this.listings.forget();
    this.pages.forget();
  }

  private roomWithin(limit: number): number {
    return limit - this.waiting.bytes - this.waiting.bytesInSockets;
  }
}
