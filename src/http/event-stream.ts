import type { Socket } from "../hub/output/outbox.ts";
import type { Stream } from "../hub/stream.ts";
import type { Exchange } from "./exchange.ts";
import { type HttpServer, IDLE_TIMEOUT_SECONDS } from "./listen.ts";

export const EVENT_STREAM_HEADERS = {
  "content-type": "text/event-stream",
  "cache-control": "no-cache",
  "x-accel-buffering": "no",
};

/** A reset discards what the client has yet to receive, so the last write gets a moment to arrive. */
const BREAK_DELAY_MS = 100;

/** Both the source of a direct stream and the hub's socket: one object, since there is one per subscriber. */
class StreamSocket implements Socket {
  private controller?: ReadableStreamDirectController;
  /** Rejecting it is the one way to break a response off without Bun printing an error. */
  private outcome?: PromiseWithResolvers<void>;

  constructor(
    private readonly request: Request,
    private readonly server: HttpServer,
    private readonly stream: Stream,
  ) {}

  get type(): "direct" {
    return "direct";
  }

  pull(controller: ReadableStreamDirectController): Promise<void> | undefined {
    this.controller = controller;
    if (this.stream.dialect.isPlain) this.outcome = Promise.withResolvers();
    this.stream.attach(this);
    return this.outcome?.promise;
  }

  cancel(): void {
    this.controller = undefined;
    this.stream.forget();
    this.outcome?.resolve();
  }

  write(chunk: string | Uint8Array): number | Promise<unknown> {
    try {
      return this.controller?.write(chunk) ?? 0;
    } catch {
      return 0;
    }
  }

  end(): void {
    // The connection may outlive the stream.
    this.server.timeout(this.request, IDLE_TIMEOUT_SECONDS);
    this.controller?.close();
    this.outcome?.resolve();
  }

  breakOff(): void {
    setTimeout(() => this.outcome?.reject(undefined), BREAK_DELAY_MS);
  }

  abort(): void {
    if (this.outcome) return this.outcome.reject(undefined);
    // Closing with an error would drop it at once, but makes Bun print the error. This takes up to four seconds.
    this.server.timeout(this.request, 1);
    // Over HTTP/2 the timeout belongs to the connection, which other streams may keep open.
    this.controller?.close();
  }
}

/** The body of a subscriber's response. */
export function eventStream({ request, server }: Exchange, stream: Stream): ReadableStream {
  server.timeout(request, 0);
  return new ReadableStream(new StreamSocket(request, server, stream));
}
