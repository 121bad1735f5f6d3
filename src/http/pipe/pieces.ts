import { createParser } from "eventsource-parser";
import { describeError, InvalidInput } from "../../base/errors.ts";
import { decodeStrictly } from "../../base/text.ts";
import type { Message } from "../../sse/message.ts";
import { charsetOf } from "../body/read.ts";
import { HttpError } from "../exchange.ts";
import { Lines, LineTooLong } from "./lines.ts";

interface Format {
  /** How many bytes of a line are not the message's. */
  overhead: number;
  /** Gives the message that a line completes, if any. */
  read(line: Buffer): Message | undefined;
  /** Gives the message that the end of the body completes. */
  finish?(): Message | undefined;
}

const TEXT: Format = { overhead: 0, read: (line) => ({ data: line.toString() }) };

const JSON_LINES: Format = {
  overhead: 0,
  read(line) {
    const data = decodeStrictly(line);
    if (data.trim() === "") return undefined;
    try {
      JSON.parse(data);
    } catch (error) {
      throw new InvalidInput(`it is not valid JSON: ${describeError(error).replace(/^JSON Parse error: /, "")}`);
    }
    return { data };
  },
};

function eventStream(maxBytes: number): Format {
  let completed: Message | undefined;
  let dataBytes = -1;
  const parser = createParser({
    onEvent({ event, data }) {
      completed = { event, data };
    },
  });
  const read = (line: Buffer): Message | undefined => {
    const text = line.toString();
    const field = /^data(?:: ?|$)/.exec(text)?.[0];
    if (field !== undefined) dataBytes += line.length - field.length + 1;
    else if (text === "") dataBytes = -1;
    if (dataBytes > maxBytes) throw new LineTooLong();
    completed = undefined;
    parser.feed(`${text}\n`);
    return completed;
  };
  // A browser would drop an event that lacks its blank line. Here the body has come to its proper end.
  return { overhead: "event: ".length, read, finish: () => read(Buffer.alloc(0)) };
}

function formatOf(contentType: string, maxBytes: number): Format {
  const mediaType = contentType.replace(/;.*/s, "").trim().toLowerCase();
  if (mediaType === "" || mediaType === "text/plain") return TEXT;
  if (mediaType === "application/x-ndjson" || mediaType === "application/jsonl") return JSON_LINES;
  if (mediaType === "text/event-stream") return eventStream(maxBytes);
  const remedy = "send text/plain, text/event-stream or application/x-ndjson (curl -T sends none, which is text)";
  throw new HttpError(415, `a pipe cannot take the content type "${mediaType}"; ${remedy}`);
}

/** Reads the messages of a pipe's body, as its chunks arrive. */
export class Pieces {
  private readonly format: Format;
  private readonly lines: Lines;

  constructor(
    contentType: string,
    private readonly maxBytes: number,
  ) {
    this.format = formatOf(contentType, maxBytes);
    this.lines = new Lines(charsetOf(contentType), maxBytes + this.format.overhead);
  }

  /** The line on which the last message ended, or the last error was. */
  get line(): number {
    return this.lines.number;
  }

  /** Without a chunk, the body has ended. */
  *read(chunk: Uint8Array | undefined): Generator<Message> {
    try {
      for (const line of this.lines.cut(chunk ?? new Uint8Array(), !chunk)) {
        const message = this.format.read(line);
        if (message) yield message;
      }
      const last = chunk ? undefined : this.format.finish?.();
      if (last) yield last;
    } catch (error) {
      if (!(error instanceof LineTooLong)) throw error;
      throw new HttpError(413, `the message is larger than the limit of ${this.maxBytes} bytes (--max-body-size)`);
    }
  }
}
