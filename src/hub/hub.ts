import { andThen, type MaybePromise } from "../base/async.ts";
import { DEFAULT_CHANNEL } from "../sse/channel.ts";
import type { Message } from "../sse/message.ts";
import type { Position } from "../store/position.ts";
import { asHeaderValue } from "../store/record.ts";
import type { Item, Missing, Store } from "../store/store.ts";
import { Dispatcher } from "./dispatcher.ts";
import { Flusher } from "./flusher.ts";
import { Publication, Waiting } from "./frame.ts";
import { History } from "./history.ts";
import type { Draft, Hooks, Origin } from "./hooks.ts";
import { type SlowReaderConfig, SlowReaders } from "./slow-readers.ts";
import { Stats } from "./stats.ts";
import { type StreamConfig, Streams } from "./streams.ts";
import type { Subscriber } from "./subscriber.ts";

export type HubConfig = StreamConfig & SlowReaderConfig;

export interface Receipt {
  /** Messages not yet written to all their subscribers, these included. */
  queued: number;
  /** How many subscribers of this node are offered any of the messages. */
  subscribers: number;
  /** With a store. */
  ids?: string[];
  duplicate?: true;
}

/** An item on its way through the store, with the origin that its live delivery takes over. */
interface OwnItem extends Item {
  origin?: Origin;
}

/** Takes published messages, through the store if there is one, to the streams. */
export class Hub {
  readonly streams: Streams;
  readonly stats = new Stats();
  /** Told of every message as it is offered to subscribers. */
  readonly taps = new Set<(message: Message) => void>();
  private readonly waiting = new Waiting();
  private readonly flusher: Flusher<Subscriber>;
  private readonly dispatcher: Dispatcher;
  private readonly slowReaders: SlowReaders;
  private history?: History;

  constructor(config: HubConfig) {
    this.flusher = new Flusher<Subscriber>(
      {
        stalled: (subscriber) => this.slowReaders.trimQueue(subscriber),
        gone: (subscriber) => this.streams.remove(subscriber),
      },
      this.stats,
    );
    this.dispatcher = new Dispatcher(this.flusher, this.waiting, this.stats, (held) =>
      this.slowReaders.trimBacklog(held),
    );
    this.slowReaders = new SlowReaders(config, this.waiting, this.dispatcher);
    this.streams = new Streams(config, this.dispatcher, this.flusher, this.waiting, this.stats);
  }

  get hooks(): Hooks | undefined {
    return this.dispatcher.hooks;
  }

  set hooks(hooks: Hooks | undefined) {
    this.dispatcher.hooks = hooks;
  }

  get store(): Store | undefined {
    return this.history?.store;
  }

  /** The size of all that waits for subscribers, each message counted once. */
  get bufferedBytes(): number {
    return this.waiting.bytes;
  }

  async useStore(store: Store): Promise<void> {
    const history = new History(store, this.dispatcher, this.flusher, this.waiting);
    this.history = this.streams.history = this.slowReaders.history = history;
    await store.start({
      appended: (entry, item?: OwnItem) => {
        history.position = entry.position;
        const publication = history.publicationOf(entry, item?.origin);
        if (item) item.origin = undefined;
        this.dispatch(publication);
      },
      jumped: (position, gap) => this.jump(history, position, gap),
      pace: () => this.flusher.pace(),
    });
  }

  /** Publishes all the messages or none. The receipt is held back while the server's own writing lags. */
  publish(drafts: Draft[], idempotencyKey?: string): MaybePromise<Receipt> {
    if (this.history) return this.publishToStore(this.history.store, drafts, idempotencyKey);
    const subscribers = this.countAudience(drafts);
    this.stats.published += drafts.length;
    for (const draft of drafts) this.dispatch(new Publication(draft, this.waiting));
    return this.paced(subscribers);
  }

  close(): void {
    this.history?.store.close();
  }

  private async publishToStore(store: Store, drafts: Draft[], key: string | undefined): Promise<Receipt> {
    // An empty or blank id would make a browser forget where it is.
    const items: OwnItem[] = drafts.map(({ message, origin }) => ({
      message: message.id !== undefined && !asHeaderValue(message.id) ? { ...message, id: undefined } : message,
      pub: "{}",
      origin,
    }));
    try {
      for (const item of items) item.pub = item.origin?.serialize() ?? item.pub;
      const { ids, duplicate } = await store.append(items, key && scopeKey(key, drafts));
      if (duplicate) return { queued: 0, subscribers: 0, ids, duplicate };
      this.stats.published += drafts.length;
      return { ...(await this.paced(this.countAudience(drafts))), ids };
    } finally {
      for (const item of items) item.origin?.release();
    }
  }

  private dispatch(publication: Publication): void {
    this.dispatcher.offer(publication, this.streams.index.audienceOf(publication.message.channel));
    publication.dispatched();
    if (this.taps.size > 0) for (const tap of this.taps) tap(publication.message);
    this.slowReaders.shed(this.streams.all);
  }

  private jump(history: History, position: Position, gap?: { reason: Missing; lostThrough: number }): void {
    history.position = position;
    for (const subscriber of this.streams.all) {
      if (subscriber.state !== "open") continue;
      if (gap) history.reportLoss(subscriber, gap.reason, gap.lostThrough);
      else history.announce(subscriber);
    }
  }

  private countAudience(drafts: Draft[]): number {
    const { index } = this.streams;
    if (drafts.length === 1) return index.audienceOf(drafts[0]?.message.channel).length;
    const audiences = new Set(drafts.map(({ message }) => index.audienceOf(message.channel)));
    return new Set([...audiences].flat()).size;
  }

  private paced(subscribers: number): MaybePromise<Receipt> {
    const receipt = { queued: subscribers > 0 ? Math.max(1, this.waiting.messages) : 0, subscribers };
    return andThen(this.flusher.pace(), () => receipt);
  }
}

/** A key counts on the same channels only. The hash bounds its size. */
function scopeKey(key: string, drafts: Draft[]): string {
  const channels = new Set(drafts.map(({ message }) => message.channel ?? DEFAULT_CHANNEL));
  return Bun.SHA256.hash(JSON.stringify([key, ...[...channels].sort()]), "base64url");
}
