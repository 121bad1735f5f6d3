import { createParser, type EventSourceMessage } from "eventsource-parser";

/** What stands between two blank lines. */
export interface Frame {
  id: string | undefined;
  event: string | undefined;
  data: string | undefined;
}

/**
 * Turns the bytes of one connection into frames. It finds the lines itself, because the parser holds back a final CR
 * until more comes, and reports no frame without data.
 */
export class FrameReader {
  lastComment = "";
  private readonly decoder = new TextDecoder();
  private readonly parser;
  private parsed: EventSourceMessage | undefined;
  private isAfterCr = false;
  private lineLength = 0;
  private frameLength = 0;

  constructor(
    private readonly maxLength: number,
    onRetry: (ms: number) => void,
  ) {
    this.parser = createParser({
      onRetry,
      onEvent: (message) => {
        this.parsed = message;
      },
      onComment: (text) => {
        this.lastComment = text;
        // Some servers send comments for days without a blank line.
        this.frameLength -= this.lineLength;
      },
    });
  }

  *read(bytes: Uint8Array): Generator<Frame> {
    const text = this.decoder.decode(bytes, { stream: true });
    if (!text) return;
    const lines = text.slice(this.isAfterCr && text.startsWith("\n") ? 1 : 0).split(/\r\n?|\n/);
    this.isAfterCr = text.endsWith("\r");
    const unfinished = lines.pop();
    for (const line of lines) {
      if (line || this.lineLength > 0) this.feed(line, "\n");
      else yield this.endFrame();
      this.lineLength = 0;
    }
    if (unfinished) this.feed(unfinished, "");
  }

  private feed(text: string, ending: string): void {
    this.lineLength += text.length;
    this.frameLength += text.length;
    if (this.frameLength > this.maxLength) {
      throw new RangeError(`an event is longer than the limit of ${this.maxLength} characters`);
    }
    this.parser.feed(text + ending);
  }

  private endFrame(): Frame {
    // An extra empty data line makes the parser report every frame. It adds one LF to data that was there.
    this.parser.feed("data:\n\n");
    this.frameLength = 0;
    const { id, event, data } = this.parsed as EventSourceMessage;
    return { id, event, data: data ? data.slice(0, -1) : undefined };
  }
}
