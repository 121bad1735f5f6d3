import type { MaybePromise } from "../base/async.ts";
import { DEFAULT_CHANNEL } from "../sse/channel.ts";
import { ABORTED, endMessage, isEnd } from "../sse/end.ts";
import type { Message } from "../sse/message.ts";
import type { Position } from "../store/position.ts";
import { asHeaderValue } from "../store/record.ts";
import type { Retention } from "../store/retention.ts";
import { ChannelEnded, type Item, type Lease, type Loss, type Store } from "../store/store.ts";
import { Endings } from "./endings.ts";
import { Entries } from "./entries.ts";
import { type Excerpt, readExcerpt, type Viewer } from "./excerpt.ts";
import type { Draft, Hooks, Origin } from "./hooks.ts";
import { Flusher } from "./output/flusher.ts";
import { Waiting } from "./output/waiting.ts";
import { Publication } from "./publication.ts";
import { History } from "./replay/history.ts";
import { Scheduler } from "./replay/scheduler.ts";
import { Revocations } from "./revocations.ts";
import type { Roster } from "./roster.ts";
import { Stats } from "./stats.ts";
import type { StreamParts } from "./stream.ts";
import { type StreamConfig, Streams } from "./streams.ts";
import { Tail } from "./tail.ts";

export interface HubConfig extends StreamConfig {
  capacity: number;
}

export interface Receipt {
  /** Messages not yet written to all their subscribers, these included. */
  queued: number;
  /** How many subscribers of this node are offered any of the messages. */
  subscribers: number;
  /** With a store. */
  ids?: string[];
  duplicate?: true;
}

export interface Publisher {
  /** Told that the receipt is held back. */
  patiently<T>(work: MaybePromise<T>): MaybePromise<T>;
}

/** An item on its way through the store, with the origin that its live delivery takes over. */
interface OwnItem extends Item {
  origin?: Origin;
}

const ABORT_RETRY_MS = 500;

/** Takes published messages, through the store if there is one, to the streams. */
export class Hub {
  readonly streams: Streams;
  readonly stats = new Stats();
  readonly revocations = new Revocations();
  /** Told of every message but Mercure's, as it is offered to subscribers. */
  readonly taps = new Set<(message: Message) => void>();
  private readonly parts: { -readonly [Name in keyof StreamParts]: StreamParts[Name] };
  private channelEndings?: Endings;
  private presence?: Roster;

  constructor(private readonly config: HubConfig) {
    this.parts = {
      capacity: config.capacity,
      stats: this.stats,
      waiting: new Waiting(),
      flusher: new Flusher(),
      scheduler: new Scheduler(),
      tail: new Tail(),
      history: undefined,
      hooks: undefined,
      opened: (stream) => this.presence?.opened(stream),
      changed: (stream) => {
        this.streams.changed(stream);
        this.endings?.check(stream);
        this.presence?.changed(stream);
      },
      leftChannels: (stream) => {
        this.streams.leftChannels(stream);
        this.presence?.left(stream);
      },
      forgotten: (stream, reason) => this.streams.forgotten(stream, reason),
    };
    this.streams = new Streams(config, this.parts);
  }

  get hooks(): Hooks | undefined {
    return this.parts.hooks;
  }

  get store(): Store | undefined {
    return this.parts.history?.store;
  }

  /** With a store. */
  get endings(): Endings | undefined {
    return this.channelEndings;
  }

  /** With --presence. */
  get roster(): Roster | undefined {
    return this.presence;
  }

  /** The `seq` of the newest message. */
  get seq(): number {
    return this.parts.tail.seq;
  }

  /** The size of all that waits for subscribers, each message counted once. */
  get bufferedBytes(): number {
    return this.parts.waiting.bytes;
  }

  useHooks(hooks: Hooks): void {
    this.parts.hooks = hooks;
  }

  useRoster(roster: Roster): void {
    this.presence = roster;
  }

  async useStore(store: Store, retention: Retention): Promise<void> {
    const { parts } = this;
    const entries = new Entries(retention, parts.waiting);
    parts.history = new History(store, entries, parts.waiting, parts.scheduler, this.config.maxBufferSize);
    this.channelEndings = new Endings(store);
    await store.start({
      appended: (entry, item?: OwnItem) => {
        const publication = entries.toPublication(entry, item?.origin);
        if (item) item.origin = undefined;
        this.dispatch(publication);
      },
      passed: (position) => parts.tail.jumpTo(position),
      jumped: (position, loss) => this.jump(position, loss),
      inherited: (lease) => void this.abort(lease),
      pace: () => parts.flusher.pace(),
    });
  }

  /** Publishes all the messages or none. The receipt is held back while the server's own writing lags. */
  publish(drafts: Draft[], idempotencyKey?: string, publisher?: Publisher): MaybePromise<Receipt> {
    const { history, tail, waiting } = this.parts;
    if (drafts.length === 0) return { queued: 0, subscribers: 0, ids: history && [] };
    if (history) return this.publishToStore(history.store, drafts, idempotencyKey, publisher);
    const subscribers = this.countAudience(drafts);
    this.stats.published += drafts.length;
    for (const { message, origin } of drafts) {
      this.dispatch(new Publication(message, origin, tail.seq + 1, undefined, waiting));
    }
    return this.paced(subscribers, undefined, publisher);
  }

  /** Ends a lease's channel as aborted and releases it. Resolves after the first try, and keeps trying if that fails. */
  async abort(lease: Lease): Promise<void> {
    try {
      await this.publish([{ message: endMessage(lease.channel, ABORTED) }]);
    } catch (error) {
      if (!(error instanceof ChannelEnded)) return void setTimeout(() => this.abort(lease), ABORT_RETRY_MS).unref();
    }
    lease.release();
  }

  excerpt(viewer: Viewer, before?: string): Promise<Excerpt> {
    return readExcerpt(this.parts, viewer, before);
  }

  /** Lets go of this node's copies of a channel that the store has erased. */
  forgetHistory(channel: string): void {
    this.parts.history?.forget();
    for (const stream of this.streams.audienceOf(channel)) stream.forgetReadAhead();
  }

  close(): void {
    this.parts.history?.forget();
    this.store?.close();
  }

  private async publishToStore(store: Store, drafts: Draft[], key?: string, publisher?: Publisher): Promise<Receipt> {
    // An empty or blank id would make a browser forget where it is.
    const items: OwnItem[] = drafts.map(({ message, origin }) => ({
      message: message.id !== undefined && !asHeaderValue(message.id) ? { ...message, id: undefined } : message,
      pub: "{}",
      origin,
    }));
    const endsChannel = isEnd((drafts.at(-1) as Draft).message);
    // After an end, its audience is gone.
    const subscribers = endsChannel ? this.countAudience(drafts) : undefined;
    try {
      for (const item of items) item.pub = item.origin?.serialize() ?? item.pub;
      const { ids, duplicate } = await store.append(items, key && scopeKey(key, drafts));
      if (duplicate) return { queued: 0, subscribers: 0, ids, duplicate };
      this.stats.published += drafts[0]?.message.update ? 1 : drafts.length - (endsChannel ? 1 : 0);
      return this.paced(subscribers ?? this.countAudience(drafts), ids, publisher);
    } finally {
      for (const item of items) item.origin?.release();
    }
  }

  private dispatch(publication: Publication): void {
    this.parts.tail.append(publication, this.parts.hooks);
    publication.letGo();
    if (isEnd(publication.message))
      this.endings?.heard(publication, this.streams.audienceOf(publication.message.channel));
    if (this.taps.size > 0 && !publication.message.update) for (const tap of this.taps) tap(publication.message);
    this.streams.shed();
  }

  /** Every stream is behind after a jump. Its cursor finds out what it has missed, or reports the loss. */
  private jump(position: Position, loss: Loss | undefined): void {
    const cursors = [...this.streams.all()].flatMap((stream) => (stream.state === "open" ? stream.fallBehind() : []));
    if (loss) this.parts.history?.forget();
    this.parts.tail.jumpTo(position);
    for (const cursor of cursors) cursor.followJump(loss);
    this.endings?.jumped(this.streams.all());
  }

  private countAudience(drafts: Draft[]): number {
    const { streams } = this;
    if (drafts.length === 1) return streams.audienceOf(drafts[0]?.message.channel).length;
    const audiences = new Set(drafts.map(({ message }) => streams.audienceOf(message.channel)));
    return new Set([...audiences].flat()).size;
  }

  private paced(subscribers: number, ids?: string[], publisher?: Publisher): MaybePromise<Receipt> {
    const { waiting, flusher } = this.parts;
    const receipt = { queued: subscribers > 0 ? Math.max(1, waiting.messages) : 0, subscribers, ids };
    const held = flusher.pace()?.then(() => receipt);
    return held ? (publisher?.patiently(held) ?? held) : receipt;
  }
}

/** A key counts on the same channels only. The hash bounds its size. */
function scopeKey(key: string, drafts: Draft[]): string {
  const channels = new Set(drafts.map(({ message }) => message.channel ?? DEFAULT_CHANNEL));
  return Bun.SHA256.hash(JSON.stringify([key, ...[...channels].sort()]), "base64url");
}
