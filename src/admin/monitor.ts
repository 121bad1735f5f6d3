import { EVENT_STREAM_HEADERS } from "../http/event-stream.ts";
import { type Exchange, HttpError } from "../http/exchange.ts";
import type { Hub } from "../hub/hub.ts";
import { DEFAULT_CHANNEL, findPatternFault } from "../sse/channel.ts";
import type { Message } from "../sse/message.ts";
import { Feed } from "./feed.ts";
import { Sampler } from "./sampler.ts";
import { Tail } from "./tail.ts";

const MAX_FEEDS = 16;
const TICKS_PER_SECOND = 4;

/** Watches the hub for the open dashboards. With none open, it has no timer and no tap. */
export class Monitor {
  private readonly feeds = new Set<Feed>();
  private running?: { sampler: Sampler; timer: Timer; ticks: number };

  constructor(
    private readonly hub: Hub,
    private readonly isReady: () => boolean,
  ) {}

  /** Answers with a feed: a snapshot each second, and the messages on `tailPattern` if there is one. */
  open(exchange: Exchange, tailPattern: string | undefined): Response {
    const fault = tailPattern && findPatternFault(tailPattern);
    if (fault) throw new HttpError(400, fault);
    if (this.feeds.size >= MAX_FEEDS) {
      throw new HttpError(503, `${MAX_FEEDS} dashboards are open already; close one`, { "retry-after": "2" });
    }
    const feed: Feed = new Feed(tailPattern === undefined ? undefined : new Tail(tailPattern), {
      opened: () => {
        this.feeds.add(feed);
        feed.send({ snapshot: this.start().latest });
      },
      closed: () => this.feeds.delete(feed),
    });
    return exchange.respond(200, new ReadableStream(feed), { ...EVENT_STREAM_HEADERS, "cache-control": "no-store" });
  }

  close(): void {
    for (const feed of this.feeds) feed.end();
    this.stop();
  }

  private start(): Sampler {
    this.running ??= {
      sampler: new Sampler(this.hub, this.isReady),
      timer: setInterval(() => this.tick(), 1000 / TICKS_PER_SECOND).unref(),
      ticks: 0,
    };
    this.hub.taps.add(this.tap);
    return this.running.sampler;
  }

  private stop(): void {
    clearInterval(this.running?.timer);
    this.running = undefined;
    this.hub.taps.delete(this.tap);
  }

  private readonly tap = (message: Message): void => {
    this.running?.sampler.traffic.count(message.channel ?? DEFAULT_CHANNEL);
    for (const { tail } of this.feeds) tail?.offer(message);
  };

  private tick(): void {
    const { running, feeds } = this;
    for (const feed of feeds) feed.flushTail();
    if (!running || ++running.ticks % TICKS_PER_SECOND !== 0) return;
    // Only now, so that a page that reconnects for another tail keeps its figures.
    if (feeds.size === 0) return this.stop();
    running.sampler.sample();
    for (const feed of feeds) {
      feed.tail?.beginSecond();
      feed.send({ snapshot: running.sampler.latest });
    }
  }
}
