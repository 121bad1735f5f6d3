import { createParser, type EventSourceMessage } from "eventsource-parser";
import { Connection } from "./connection.ts";
import { until } from "./until.ts";

/** An event stream, both as raw `text` and as a client understands it. */
export class Subscriber extends Connection {
  readonly events: EventSourceMessage[] = [];
  readonly comments: string[] = [];
  readonly retries: number[] = [];
  /** Lines that are no part of the format. */
  readonly strayLines: string[] = [];
  /** What a browser would send on reconnecting. Frames with only an id count. */
  lastEventId: string | undefined;
  private unfinishedFrame = "";
  private readonly parser = createParser({
    onEvent: (event) => this.events.push(event),
    onComment: (comment) => this.comments.push(comment),
    onRetry: (retry) => this.retries.push(retry),
    onError: (error) => this.strayLines.push(error.line ?? error.message),
  });

  /** The data of each event so far. */
  get data(): string[] {
    return this.events.map((event) => event.data);
  }

  /** Waits for at least `count` events, and returns the data of all. */
  async received(count: number): Promise<string[]> {
    await this.waitFor(() => this.events.length >= count, `${count} events`);
    return this.data;
  }

  /** Waits for an event with this data, and returns the data of all before it. */
  async before(marker: string): Promise<string[]> {
    await this.waitFor(() => this.data.includes(marker), `the event "${marker}"`);
    return this.data.slice(0, this.data.indexOf(marker));
  }

  /** Waits for this raw text, and returns the whole stream so far. */
  async sees(text: string): Promise<string> {
    await this.waitFor(() => this.text.includes(text), JSON.stringify(text));
    return this.text;
  }

  private waitFor(condition: () => boolean, awaited: string): Promise<true> {
    return until(condition, () => `${awaited} in a stream that ends with:\n${this.text.slice(-2000)}`);
  }

  protected override receive(text: string): void {
    super.receive(text);
    this.parser.feed(text);
    // The parser reports no frame without data, so ids are followed here.
    const frames = (this.unfinishedFrame + text).split("\n\n");
    this.unfinishedFrame = frames.pop() ?? "";
    for (const line of frames.flatMap((frame) => frame.split("\n"))) {
      if (line.startsWith("id:")) this.lastEventId = line.replace(/^id: ?/, "");
    }
  }
}
