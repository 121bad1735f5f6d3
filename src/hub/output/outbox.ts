import type { Dialect, Notice } from "../../sse/dialect.ts";
import type { Gap } from "../../sse/wire.ts";
import type { Stats } from "../stats.ts";
import type { Flushable, Flusher } from "./flusher.ts";
import { Frame } from "./frame.ts";
import { FrameQueue } from "./frame-queue.ts";
import type { Waiting } from "./waiting.ts";

/** Also the most that a full socket keeps outside the shared frames, unless one frame is larger. */
export const MAX_WRITE_BYTES = 256 * 1024;
/** A write gains little beyond this many frames, so from here on publishers wait. */
const MAX_LAG_FRAMES = 1024;
/** The same in bytes. It leaves room for publishes that are under way, so that a queue is mostly one write. */
const MAX_LAG_BYTES = MAX_WRITE_BYTES / 2;

/** The client's end of a stream. */
export interface Socket {
  /** Always takes the chunk. Gives a promise while the socket is full, and 0 once the client is gone. */
  write(chunk: string | Uint8Array): number | Promise<unknown>;
  /** Ends the stream properly. */
  end(): void;
  /** Ends a plain stream so that the client sees an error. */
  breakOff(): void;
  /** Drops the connection. */
  abort(): void;
}

/** What all outboxes share. */
export interface Output {
  readonly flusher: Flusher;
  readonly waiting: Waiting;
  readonly stats: Stats;
  readonly capacity: number;
}

export interface OutboxOwner {
  /** The socket is full and more frames wait. */
  stalled(): void;
  /** The stream has come to a gap. A plain one has no word for it, and must be given nothing more. */
  metGap(gap: Gap): void;
  /** The client has left, or has been sent the last frame. */
  forget(): void;
}

/**
 * Writes one stream's frames to its socket, in order. In the place of any that it has to drop, it writes a gap.
 * It is a queue rather than having one, which spares every delivery a read from memory.
 */
export class Outbox extends FrameQueue implements Flushable {
  private socket?: Socket;
  /** Until `attach`, a turn would be of no use. */
  private isInLine = true;
  /** A socket that is not there yet counts as full. */
  private fullAt = performance.now();
  private unfinishedBytes = 0;
  private writtenAt = 0;
  private writtenId?: string;
  /** Frames at the head of the queue that piled up through the server's lag, which is not the reader's fault. */
  private excused = 0;
  /** Messages dropped from the head of the queue that no gap has reported yet. */
  private missed = 0;
  private onDrained?: () => void;

  constructor(
    private readonly owner: OutboxOwner,
    readonly dialect: Dialect,
    private readonly output: Output,
  ) {
    super();
  }

  /** Since when the socket has been full; 0 while it is not. */
  get fullSince(): number {
    return this.fullAt;
  }

  get lastWriteAt(): number {
    return this.writtenAt;
  }

  /** The id that the client will hold once it has all that is queued. */
  override get lastId(): string | undefined {
    return super.lastId ?? this.writtenId;
  }

  get isLagging(): boolean {
    return !this.fullAt && (this.length >= MAX_LAG_FRAMES || this.bytes >= MAX_LAG_BYTES);
  }

  attach(socket: Socket): void {
    this.socket = socket;
    this.fullAt = 0;
    this.isInLine = false;
    this.excuse();
    this.flush();
  }

  override push(frame: Frame): void {
    super.push(frame);
    if (!this.isInLine) this.lineUp();
  }

  notify(notice: Notice): void {
    if (notice.kind === "gap") {
      this.output.stats.gaps[notice.gap.reason]++;
      this.owner.metGap(notice.gap);
    }
    const text = this.dialect.notice(notice);
    if (text) this.push(new Frame(text, "id" in notice ? notice.id : undefined, "notice", this.output.waiting));
  }

  /** Writes what `fill` queues at once, so that it takes no place in the line from live streams. */
  writeNow(fill: () => void): void {
    const { isInLine } = this;
    this.isInLine = true;
    fill();
    this.isInLine = isInLine;
    this.flush();
  }

  /** What is queued now does not count toward --capacity. */
  excuse(): void {
    this.excused = this.length;
  }

  /** Calls back once, when everything queued is written and the socket has room. It replaces an earlier callback. */
  whenDrained(callback: () => void): void {
    this.onDrained = callback;
    if (!this.isInLine) this.lineUp();
  }

  /** Drops the oldest messages that no store holds, for as long as `isOver` says so. */
  shed(isOver: () => boolean): void {
    const dropped = this.drop((frame) => frame.isUnstoredMessage && isOver());
    if (dropped === 0) return;
    this.excused = 0;
    if (this.dialect.isPlain) {
      this.drop(() => true);
      this.notify({ kind: "gap", gap: { reason: "slow", missed: dropped } });
    } else this.missed += dropped;
  }

  endWhenDrained(how: "end" | "breakOff"): void {
    this.whenDrained(() => {
      this.socket?.[how]();
      this.owner.forget();
    });
  }

  abort(): void {
    this.socket?.abort();
  }

  close(): void {
    this.socket = this.onDrained = undefined;
    this.drop(() => true);
    this.countUnfinished(0);
  }

  takeTurn(now: number): boolean {
    this.isInLine = false;
    if (this.fullAt) {
      // Judged here rather than at the publish, so that a socket which has drained meanwhile is seen first.
      if (this.length > 0) this.keepToCapacity();
      return false;
    }
    this.excuse();
    this.flush(now);
    return true;
  }

  private lineUp(): void {
    this.isInLine = true;
    this.output.flusher.lineUp(this);
  }

  private keepToCapacity(): void {
    const frames = this.unshare();
    this.owner.stalled();
    if (frames.length - this.output.capacity <= this.excused) return;
    let surplus = frames.filter((frame) => frame.isUnstoredMessage).length - this.output.capacity;
    if (surplus > this.excused) this.shed(() => surplus-- > 0);
  }

  /** Writes until the queue is empty or the socket is full. */
  private flush(now = performance.now()): void {
    while (this.socket && !this.fullAt && (this.length > 0 || this.missed > 0)) {
      this.writtenAt = now;
      this.writeChunk(this.socket);
    }
    const { onDrained } = this;
    if (!onDrained || this.fullAt) return;
    this.onDrained = undefined;
    onDrained();
  }

  private writeChunk(socket: Socket): void {
    const frames = this.take(MAX_WRITE_BYTES);
    const { content, size, messages, lastId } = this.output.flusher.joiner.join(frames);
    this.excused = Math.max(0, this.excused - frames.length);
    this.output.stats.delivered += messages;
    if (lastId !== undefined) this.writtenId = lastId;
    // A dialect may spell an end as nothing, and a socket that takes no bytes would pass for a closed one.
    if (size === 0 && this.missed === 0) return;
    this.follow(socket.write(this.missed > 0 ? this.takeGap() + Buffer.from(content) : content), size);
  }

  private takeGap(): string {
    const { missed } = this;
    this.missed = 0;
    this.output.stats.gaps.slow++;
    return this.dialect.notice({ kind: "gap", gap: { reason: "slow", missed } });
  }

  private follow(result: number | Promise<unknown>, size: number): void {
    if (result === 0) this.owner.forget();
    if (typeof result === "number") return;
    this.fullAt = this.writtenAt;
    this.countUnfinished(size);
    result.then(
      () => {
        this.fullAt = 0;
        this.countUnfinished(0);
        this.flush();
      },
      () => this.owner.forget(),
    );
  }

  private countUnfinished(bytes: number): void {
    this.output.waiting.countBytesInSockets(bytes - this.unfinishedBytes);
    this.unfinishedBytes = bytes;
  }
}
