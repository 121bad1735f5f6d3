import { andThen, type MaybePromise } from "../base/async.ts";
import type { Dialect, Farewell } from "../sse/dialect.ts";
import { ABORTED, endMessage, isEnd } from "../sse/end.ts";
import { findFault, type Message } from "../sse/message.ts";
import type { Update } from "../sse/topic.ts";
import { type Gap, spreadRetry } from "../sse/wire.ts";
import { formatPosition } from "../store/position.ts";
import type { ChannelEnd } from "../store/store.ts";
import { Cursor, type CursorOwner } from "./cursor.ts";
import type { Refusal, Subscriber, Verdict } from "./hooks.ts";
import type { Identity } from "./identity.ts";
import { Frame } from "./output/frame.ts";
import { Outbox, type OutboxOwner, type Socket } from "./output/outbox.ts";
import type { Parts } from "./parts.ts";
import type { Publication } from "./publication.ts";
import type { Start } from "./replay/start.ts";
import type { EndReason } from "./stats.ts";
import type { Follower } from "./tail.ts";

type Patterns = readonly string[];
type Edit = (patterns: Patterns) => Patterns;

const MAX_IMPOSED = 1000;

export interface StreamRequest {
  patterns: Patterns;
  dialect: Dialect;
  /** The client's IP address. */
  address: string;
  start: Start;
  /** The `retry` that it opens with. */
  retry?: number;
  identity?: Identity;
  /** It wants to hear of its channels' members. */
  watchesMembers?: boolean;
  /** Picks among the updates that its patterns bring. Without it, the stream gets none. */
  sieve?: Sieve;
}

export interface Sieve {
  admits(update: Update): boolean;
}

export interface StreamParts extends Parts<Stream> {
  /** Gives a promise if its messages have to wait for something. */
  opened(stream: Stream): Promise<unknown> | undefined;
  /** An open stream has other channels or another user now, and no review that could take them back. */
  changed(stream: Stream): void;
  /** It gets no more new messages. */
  leftChannels(stream: Stream): void;
  forgotten(stream: Stream, reason: EndReason): void;
}

/** What only some streams ever need. */
interface Extras {
  end?: { reason: EndReason; farewell?: Farewell };
  /** While it is reviewed: the patterns that it had before, which go on collecting messages. */
  formerPatterns?: Patterns;
  /** Changes of its channels that were not the script's, and so outlast a review. The oldest first. */
  imposed?: Map<string, Edit>;
  watchesMembers?: boolean;
  sieve?: Sieve;
  isInCatchup?: boolean;
  /** Ids that `catchup` sent, which what was published meanwhile must not repeat. */
  caughtUpIds?: Set<string>;
  /** The last thing that the `message` hook did for it was to fail. */
  isFailing?: boolean;
  /** The newest loss in the store that it has been told of. */
  toldOfLoss?: number;
  /** All its channels have ended, and it closes once it has reached the tail. */
  ends?: readonly ChannelEnd[];
  /** A gap may have taken the place of an end. */
  hasSkipped?: boolean;
  /** Tells whoever waits for it to begin. */
  begin?: (gap?: Gap) => void;
}

let lastId = 0;

/** One client's stream. At the tail, messages are pushed to it. While it is behind, its cursor pulls them. */
export class Stream implements Follower, OutboxOwner, CursorOwner {
  readonly id = ++lastId;
  readonly address: string;
  readonly start: Start;
  private readonly outbox: Outbox;
  private cursor?: Cursor;
  private phase: Subscriber["state"] = "new";
  private channels: Patterns;
  private person?: Identity;
  private rare?: Extras;

  constructor(
    { patterns, dialect, address, start, retry, identity, watchesMembers, sieve }: StreamRequest,
    private readonly parts: StreamParts,
  ) {
    this.channels = patterns;
    this.address = address;
    this.start = start;
    this.person = identity;
    if (watchesMembers) this.extras.watchesMembers = true;
    if (sieve) this.extras.sieve = sieve;
    this.outbox = new Outbox(this, dialect, parts);
    this.outbox.notify({ kind: "greeting", retry });
  }

  get state(): Subscriber["state"] {
    return this.phase;
  }

  get isReceiving(): boolean {
    return this.phase === "open" || this.phase === "ending";
  }

  /** True also for a new stream that the script has closed before it began. */
  get isTurnedAway(): boolean {
    return this.phase === "closed" || this.rare?.end !== undefined;
  }

  get isBehind(): boolean {
    return this.cursor !== undefined;
  }

  get dialect(): Dialect {
    return this.outbox.dialect;
  }

  get patterns(): Patterns {
    return this.channels;
  }

  get identity(): Identity | undefined {
    return this.person;
  }

  get watchesMembers(): boolean {
    return this.rare?.watchesMembers ?? false;
  }

  /** What waits to be written, and since when the socket has been full. */
  get output(): Pick<Outbox, "length" | "bytes" | "fullSince" | "lastWriteAt"> {
    return this.outbox;
  }

  /** What it has yet to get from the log, as far as that is in memory. */
  get lag(): Pick<Cursor, "owed" | "keptBytes"> | undefined {
    return this.cursor;
  }

  /** Starts it, once it has been accepted. Its frames wait until `attach`. */
  open(): void {
    const { start } = this;
    const { tail, history, hooks } = this.parts;
    this.phase = "open";
    tail.index.add(this, this.channels);
    const isAtTail = tail.position && (start.lastEventId ? start.lastEventId === this.positionId : !start.past);
    const needsStore = history && !isAtTail;
    const hasCatchup = hooks?.defines("catchup");
    if (needsStore || hasCatchup) this.fallBehind().open(needsStore ? start : undefined);
    else this.announcePosition();
    const held = this.isTurnedAway ? undefined : this.parts.opened(this);
    if (held) this.fallBehind().stopFirst(async () => void (await held));
    if (hasCatchup) this.cursor?.stopFirst(() => this.catchUp(start.lastEventId));
    const { end } = this.rare ?? {};
    if (end?.farewell) this.end(end.reason, end.farewell);
  }

  /** Resolves once it is known that an open stream can start where it asked, or with the gap that it would begin with. */
  whenBegun(): Promise<Gap | undefined> | undefined {
    if (!this.cursor) return undefined;
    return new Promise((resolve) => {
      this.extras.begin = resolve;
    });
  }

  begun(): void {
    this.rare?.begin?.();
  }

  metGap(gap: Gap): void {
    this.rare?.begin?.(gap);
    if (!this.dialect.isPlain || (!this.isReceiving && this.phase !== "finishing")) return;
    this.extras.end ??= { reason: "gap" };
    this.leaveChannels("finishing");
    this.reachTail();
    this.outbox.endWhenDrained("breakOff");
  }

  attach(socket: Socket): void {
    if (this.phase === "closed") socket.end();
    else this.outbox.attach(socket);
  }

  admits(update: Update): boolean {
    return this.rare?.sieve?.admits(update) ?? false;
  }

  offer(publication: Publication): void {
    if (this.cursor === undefined) this.outbox.push(publication.frameFor(this.outbox.dialect));
    else this.cursor.keep(publication);
  }

  follow(publication: Publication, verdict: MaybePromise<Verdict>): void {
    if (verdict instanceof Promise) this.fallBehind().awaitVerdict(publication, verdict);
    else this.deliver(publication, verdict);
  }

  get needsVerdicts(): boolean {
    return Boolean(this.rare?.caughtUpIds?.size || this.rare?.sieve || this.parts.hooks?.defines("message"));
  }

  judge(publication: Publication): MaybePromise<Verdict> {
    const { hooks } = this.parts;
    const { update } = publication.message;
    if (isEnd(publication.message)) return true;
    if (update && !this.admits(update)) return false;
    if (this.rare?.caughtUpIds?.has(publication.message.id ?? "")) return false;
    return !hooks?.defines("message") || (hooks.message(publication, [this])[0] ?? false);
  }

  deliver(publication: Publication, verdict: Verdict): void {
    const { outbox } = this;
    if (verdict === false) return;
    if (verdict === "failed") return this.reportFailure();
    if (this.rare) this.rare.isFailing = false;
    outbox.push(verdict === true ? publication.frameFor(outbox.dialect) : publication.variant(verdict, outbox.dialect));
  }

  send(message: Message): void {
    const { outbox, parts } = this;
    if (this.phase === "finishing" || this.phase === "closed") return;
    // The log does not know this id, so the client is given one back that it does.
    const id = parts.history && message.id !== undefined ? this.resumableId : undefined;
    const position = id === undefined ? "" : outbox.dialect.notice({ kind: "position", id });
    outbox.push(new Frame(outbox.dialect.message(message) + position, id, "direct", parts.waiting));
  }

  /** Queues one of the server's own events, which other streams may share. */
  announce(frame: Frame): void {
    this.outbox.push(frame);
  }

  keepAlive(text: string): void {
    this.outbox.notify({ kind: "keepAlive", text });
  }

  /** Tells the client how far it has got in the log, unless it knows. */
  announcePosition(): void {
    const id = this.positionId;
    if (id !== undefined && id !== this.outbox.lastId) this.outbox.notify({ kind: "position", id });
  }

  identify(identity: Identity | undefined): void {
    this.person = identity;
    if (this.phase === "open" && !this.rare?.formerPatterns) this.parts.changed(this);
  }

  changeChannels(edit: Edit, fromStart = false): void {
    this.reindex(edit(this.channels), this.rare?.formerPatterns, fromStart ? edit : undefined);
  }

  /** Changes its channels in a way that a reloaded script does not undo. It replaces an earlier change for `pattern`. */
  impose(pattern: string, edit: Edit): void {
    const imposed = this.extras.imposed ?? new Map<string, Edit>();
    imposed.delete(pattern);
    this.extras.imposed = imposed.set(pattern, edit);
    if (imposed.size > MAX_IMPOSED) imposed.delete(imposed.keys().next().value as string);
    this.changeChannels(edit);
  }

  /** A channel's history is gone, and so must be what it has read ahead. */
  forgetReadAhead(): void {
    this.cursor?.readAnew();
  }

  review(judge: () => MaybePromise<Refusal | undefined>): Promise<void> | undefined {
    if (this.phase !== "open") return undefined;
    const wasAtTail = !this.cursor;
    const { promise, resolve } = Promise.withResolvers<void>();
    const [cursor, { seq }] = [this.fallBehind(), this.parts.tail];
    const apply = (refusal: Refusal | undefined): void => {
      const imposed = [...(this.rare?.imposed?.values() ?? [])];
      const patterns = imposed.reduce((edited, edit) => edit(edited), this.channels);
      if (!refusal) this.reindex(patterns, undefined);
      cursor.narrowAfter(seq, this.channels);
      if (refusal) this.dismiss("reload", { comment: refusal.reason, retry: spreadRetry() });
      resolve();
    };
    cursor.changeChannels(this.indexedPatterns);
    cursor.stopAtTail(() => {
      this.extras.formerPatterns = this.channels;
      return andThen(judge(), apply);
    }, resolve);
    return wasAtTail ? promise : undefined;
  }

  /** From here on, its cursor takes what the tail offers. */
  fallBehind(): Cursor {
    this.cursor ??= new Cursor(this, this.outbox, this.parts, this.indexedPatterns);
    return this.cursor;
  }

  learnsOfLoss(lostThrough: number): boolean {
    const isNews = lostThrough > (this.extras.toldOfLoss ?? 0);
    if (isNews) this.extras.toldOfLoss = lostThrough;
    return isNews;
  }

  reachTail(): void {
    this.begun();
    this.cursor?.close();
    this.cursor = undefined;
    if (this.rare) this.rare.caughtUpIds = undefined;
    if (this.rare?.ends && this.phase === "open") this.closeAfter(this.rare.ends);
  }

  skipped(): void {
    this.extras.hasSkipped = true;
  }

  /** Closes it once it has had these ends, which are those of all its channels and not beyond the tail. */
  conclude(ends: readonly ChannelEnd[]): void {
    this.extras.ends = ends;
    if (!this.cursor) this.reachTail();
  }

  stalled(): void {
    if (this.parts.history && this.phase === "open") this.fallBehind();
  }

  /** What it could give up to make room: what waits for a full socket, and what its cursor keeps. */
  get bytesBehind(): number {
    return (this.cursor?.keptBytes ?? 0) + (this.outbox.fullSince ? this.outbox.bytes : 0);
  }

  shedTo(bytes: number): void {
    const isOver = (): boolean => this.bytesBehind > bytes;
    // What a store can supply again goes first. Otherwise the oldest does.
    if (this.parts.history) this.cursor?.shed(isOver);
    if (isOver() && this.outbox.fullSince) this.outbox.shed(isOver);
    this.cursor?.shed(isOver);
  }

  end(reason: EndReason, farewell: Farewell): void {
    if (this.phase !== "new" && this.phase !== "open") return;
    this.extras.end = { reason, farewell };
    if (this.phase === "new") return;
    this.leaveChannels("ending");
    const cursor = this.fallBehind();
    cursor.breakOffReplay();
    cursor.stopAtTail(() => this.finish());
  }

  /** Ends a stream that has lost its right to the messages that hooks still hold. */
  dismiss(reason: EndReason, farewell: Farewell): void {
    this.end(reason, farewell);
    this.finish();
  }

  /** Queues an ending stream's last frame. If hooks still hold messages back, a gap stands in for them. */
  finish(): void {
    const { outbox, rare } = this;
    if (this.phase !== "ending") return;
    const missed = this.cursor?.owed ?? 0;
    if (rare?.isInCatchup) outbox.notify({ kind: "gap", gap: { reason: "error" } });
    // With a store nothing is lost: a client that is not up to date resumes from the last id it got.
    if (missed > 0 && !this.parts.history) outbox.notify({ kind: "gap", gap: { reason: "slow", missed } });
    if (!this.isReceiving) return;
    this.announcePosition();
    outbox.notify({ kind: "farewell", ...rare?.end?.farewell });
    this.phase = "finishing";
    this.reachTail();
    outbox.endWhenDrained("end");
  }

  abort(reason: EndReason): void {
    this.extras.end ??= { reason };
    this.outbox.abort();
    this.forget();
  }

  /** For a stream that is over, or never began. */
  forget(): void {
    if (this.phase === "closed") return;
    this.leaveChannels("closed");
    this.reachTail();
    this.outbox.close();
    this.parts.forgotten(this, this.rare?.end?.reason ?? "client");
    this.parts.hooks?.unsubscribe(this);
  }

  private get extras(): Extras {
    this.rare ??= {};
    return this.rare;
  }

  private get positionId(): string | undefined {
    const position = this.cursor ? this.cursor.position : this.phase === "open" && this.parts.tail.settledPosition;
    return position ? formatPosition(position) : undefined;
  }

  private get resumableId(): string | undefined {
    const given = this.start.lastEventId;
    return this.positionId ?? this.outbox.lastId ?? (given && !findFault({ id: given }) ? given : undefined);
  }

  private get indexedPatterns(): Patterns {
    const former = this.rare?.formerPatterns;
    return former ? [...new Set([...this.channels, ...former])] : this.channels;
  }

  private reindex(patterns: Patterns, former: Patterns | undefined, editPast?: Edit): void {
    const { index } = this.parts.tail;
    if (this.phase === "open") index.delete(this, this.indexedPatterns);
    this.channels = patterns;
    if (this.rare) this.rare.formerPatterns = former;
    if (this.phase !== "open") return;
    index.add(this, this.indexedPatterns);
    this.cursor?.changeChannels(this.indexedPatterns, editPast);
    if (this.rare) this.rare.ends = undefined;
    if (!former) this.parts.changed(this);
  }

  private closeAfter(ends: readonly ChannelEnd[]): void {
    const { outbox, extras } = this;
    for (const { channel, reason } of extras.hasSkipped ? ends : []) {
      outbox.notify({ kind: "end", id: undefined, data: endMessage(channel, reason).data });
    }
    extras.end = { reason: "ended" };
    this.leaveChannels("finishing");
    const isBroken = outbox.dialect.isPlain && ends.some(({ reason }) => reason === ABORTED);
    outbox.endWhenDrained(isBroken ? "breakOff" : "end");
  }

  private leaveChannels(phase: "ending" | "finishing" | "closed"): void {
    const wasOpen = this.phase === "open";
    this.phase = phase;
    if (!wasOpen) return;
    this.parts.tail.index.delete(this, this.indexedPatterns);
    this.parts.leftChannels(this);
  }

  private catchUp(lastEventId: string | undefined): MaybePromise<void> {
    const { outbox, extras, parts } = this;
    extras.isInCatchup = true;
    return andThen(parts.hooks?.catchup(this, lastEventId), (messages) => {
      extras.isInCatchup = false;
      if (!this.isReceiving) return;
      if (!messages) return outbox.notify({ kind: "gap", gap: { reason: "error" } });
      for (const each of messages)
        outbox.push(new Frame(outbox.dialect.message(each), each.id, "direct", parts.waiting));
      outbox.excuse();
      extras.caughtUpIds = new Set(messages.flatMap(({ id }) => id || []));
    });
  }

  private reportFailure(): void {
    if (!this.parts.history || this.rare?.isFailing) return;
    this.extras.isFailing = true;
    this.outbox.notify({ kind: "gap", gap: { reason: "error" } });
  }
}
