import { within } from "../base/async.ts";
import { ChannelIndex } from "../hub/channel-index.ts";
import type { Stream } from "../hub/stream.ts";
import type { Streams } from "../hub/streams.ts";
import { anyCovers, covers, hasWildcard } from "../sse/channel.ts";
import type { Change, Member } from "../store/peers.ts";
import { changeEvent, listEvent, MAX_LISTED } from "./events.ts";
import type { Room, Rooms } from "./rooms.ts";

/** A room's news waits for a pause in its changes, but not for ever. Both times grow with the room. */
const QUIET = { msPerMember: 0.02, mostMs: 50 };
const DELAY = { msPerMember: 0.4, mostMs: 1000 };
/** So many changes are always sent one by one. In a large room, it is a tenth of what a list would hold. */
const FEW_CHANGES = 16;
/** In a room too large to list, so many streams share a list that has all their users. */
const STREAMS_PER_LIST = 250;
const RETRY_MS = 250;
/** How long a new stream's messages wait for its first lists. */
const HOLD_MS = 3000;

interface Watcher {
  readonly stream: Stream;
  patterns: readonly string[];
  /** How many first lists it has yet to get. */
  firstLists: number;
  release?: () => void;
}

/** What one room's watchers have yet to be told. */
interface News {
  /** Undefined once a list has to take their place. */
  changes: string[] | undefined;
  /** Those who need a list in any case. */
  readonly owed: Map<Watcher, "first" | "again">;
  readonly since: number;
  changedAt: number;
  timer?: Timer;
}

/** What watchers need to know of this node. */
export interface Outlook {
  readonly rooms: Rooms;
  /** False until the members have been read from the store. */
  isKnown(): boolean;
  tracks(channel: string): boolean;
  isSeated(stream: Stream, channel: string): boolean;
}

/** Keeps the streams that asked for `?presence` up to date, at a cost that a crowd's arrival does not square. */
export class Watchers {
  private readonly watchers = new Map<Stream, Watcher>();
  private readonly index = new ChannelIndex<Watcher>();
  private readonly news = new Map<string, News>();

  constructor(
    private readonly outlook: Outlook,
    private readonly streams: Streams,
  ) {}

  /** Gives a promise of its first lists, if it is to get any. */
  add(stream: Stream): Promise<unknown> | undefined {
    const watcher: Watcher = { stream, patterns: [], firstLists: 0, release: undefined };
    this.watchers.set(stream, watcher);
    this.update(stream);
    if (watcher.firstLists === 0) return undefined;
    const { promise, resolve } = Promise.withResolvers<void>();
    watcher.release = resolve;
    return within(HOLD_MS, promise);
  }

  /** Follows a change of the stream's channels. */
  update(stream: Stream): void {
    const watcher = this.watchers.get(stream);
    if (!watcher) return;
    const former = watcher.patterns;
    this.index.delete(watcher, former);
    watcher.patterns = stream.patterns;
    this.index.add(watcher, watcher.patterns);
    for (const pattern of watcher.patterns) {
      if (former.includes(pattern)) continue;
      const channels = hasWildcard(pattern)
        ? this.occupied(pattern).filter((each) => !anyCovers(former, each))
        : [pattern];
      for (const channel of channels) if (this.outlook.tracks(channel)) this.oweFirstList(watcher, channel);
    }
  }

  remove(stream: Stream): void {
    const watcher = this.watchers.get(stream);
    if (!watcher) return;
    this.watchers.delete(stream);
    this.index.delete(watcher, watcher.patterns);
    watcher.patterns = [];
    watcher.release?.();
  }

  /** Without `change`, the room's watchers get its whole list. */
  tell(member: Member, change?: Change): void {
    const { channel } = member;
    if (!this.news.has(channel) && this.index.audienceOf(channel).length === 0) return;
    const news = this.newsOf(channel);
    const most = Math.max(FEW_CHANGES, Math.min(this.outlook.rooms.of(channel).size, MAX_LISTED) / 10);
    if (!change || (news.changes?.push(changeEvent(change, member)) ?? 0) > most) news.changes = undefined;
  }

  /** Those with news count too: a new watcher must not get changes from before its time. */
  private occupied(pattern: string): string[] {
    const matches = (channel: string): boolean => covers(pattern, channel);
    return [...this.outlook.rooms.channels().filter(matches), ...this.news.keys().filter(matches)];
  }

  private oweFirstList(watcher: Watcher, channel: string): void {
    const { owed } = this.newsOf(channel);
    if (owed.get(watcher) !== "first") watcher.firstLists++;
    owed.set(watcher, "first");
  }

  private newsOf(channel: string): News {
    const now = performance.now();
    let news = this.news.get(channel);
    if (!news) {
      news = { changes: [], owed: new Map(), since: now, changedAt: now, timer: undefined };
      this.news.set(channel, news);
      this.sendAfter(0, channel, news);
    } else if (news.since > now) {
      // It was only waiting to try again.
      news = { ...news, since: now };
      this.news.set(channel, news);
      this.sendAfter(0, channel, news);
    }
    news.changedAt = now;
    return news;
  }

  private sendAfter(ms: number, channel: string, news: News): void {
    clearTimeout(news.timer);
    news.timer = setTimeout(() => {
      const { size } = this.outlook.rooms.of(channel);
      const [quiet, delay] = [QUIET, DELAY].map(({ msPerMember, mostMs }) => Math.min(size * msPerMember, mostMs));
      const left = Math.min(news.changedAt + (quiet as number), news.since + (delay as number)) - performance.now();
      if (left >= 1) this.sendAfter(left, channel, news);
      else this.send(channel, news);
    }, ms).unref();
  }

  private send(channel: string, { changes, owed }: News): void {
    const room = this.outlook.rooms.of(channel);
    const frame = changes?.length ? this.streams.frameOf(changes.join("")) : undefined;
    const later: News["owed"] = new Map();
    const listed: Stream[] = [];
    for (const watcher of changes?.length === 0 ? owed.keys() : this.index.audienceOf(channel)) {
      const [{ stream, patterns }, debt] = [watcher, owed.get(watcher)];
      if (debt && !anyCovers(patterns, channel)) continue;
      if (!this.isReady(stream, channel, room, debt === "first")) later.set(watcher, debt ?? "again");
      else if (!debt && frame) stream.announce(frame);
      else if (debt !== "first" || room.size > 0 || patterns.includes(channel)) listed.push(stream);
    }
    this.sendLists(channel, room, listed);
    for (const [watcher, debt] of owed) {
      if (debt === "first" && !later.has(watcher) && --watcher.firstLists === 0) watcher.release?.();
    }
    this.news.delete(channel);
    if (later.size === 0) return;
    const since = performance.now() + RETRY_MS;
    const retry: News = { changes: [], owed: later, since, changedAt: 0, timer: undefined };
    this.news.set(channel, retry);
    this.sendAfter(RETRY_MS, channel, retry);
  }

  /** A first list waits until it can have the stream's own user. Anything else waits for a socket with room. */
  private isReady(stream: Stream, channel: string, room: Room, isFirst: boolean): boolean {
    if (!this.outlook.isKnown()) return false;
    if (!isFirst) return !stream.output.fullSince || stream.output.length === 0;
    return room.has(stream.identity?.user ?? "") || !this.outlook.isSeated(stream, channel);
  }

  private sendLists(channel: string, room: Room, streams: readonly Stream[]): void {
    const step = room.size > MAX_LISTED ? STREAMS_PER_LIST : streams.length;
    for (let at = 0; at < streams.length; at += step) {
      const group = streams.slice(at, at + step);
      const users = group.flatMap(({ identity }) => identity?.user ?? []);
      const frame = this.streams.frameOf(listEvent(channel, room, users));
      for (const stream of group) stream.announce(frame);
    }
  }
}
