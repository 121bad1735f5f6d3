import type { FeedEvent } from "./api.ts";
import type { Tail } from "./tail.ts";

/** One dashboard's event stream. Nothing is queued for it: while its socket is full, it misses snapshots. */
export class Feed {
  readonly type = "direct";
  private controller?: ReadableStreamDirectController;
  private isFull = false;

  constructor(
    readonly tail: Tail | undefined,
    private readonly owner: { opened(): void; closed(): void },
  ) {}

  pull(controller: ReadableStreamDirectController): void {
    this.controller = controller;
    this.owner.opened();
  }

  cancel(): void {
    this.controller = undefined;
    this.owner.closed();
  }

  send(event: FeedEvent): void {
    if (this.isFull) return;
    try {
      const written: unknown = this.controller?.write(`data: ${JSON.stringify(event)}\n\n`);
      if (written instanceof Promise) this.awaitRoom(written);
    } catch {
      this.cancel();
    }
  }

  flushTail(): void {
    const tail = this.isFull ? undefined : this.tail?.take();
    if (tail) this.send({ tail });
  }

  end(): void {
    this.controller?.close();
    this.cancel();
  }

  /** If room never comes, the port's idle timeout ends the stream. */
  private awaitRoom(room: Promise<unknown>): void {
    this.isFull = true;
    room.then(
      () => {
        this.isFull = false;
      },
      () => this.cancel(),
    );
  }
}
