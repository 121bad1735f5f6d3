import { covers, DEFAULT_CHANNEL } from "../sse/channel.ts";
import type { Message } from "../sse/message.ts";
import type { ShownMessage, TailBatch } from "./api.ts";
import { clip } from "./clip.ts";

const MAX_MESSAGES_PER_SECOND = 20;
const MAX_DATA_LENGTH = 1000;
const MAX_FIELD_LENGTH = 200;

/** Collects the first messages of each second on a channel or pattern, and counts the rest. */
export class Tail {
  private batch: TailBatch = { messages: [], skipped: 0 };
  private allowance = MAX_MESSAGES_PER_SECOND;

  constructor(private readonly pattern: string) {}

  offer(message: Message): void {
    if (!covers(this.pattern, message.channel ?? DEFAULT_CHANNEL)) return;
    if (this.allowance === 0) this.batch.skipped++;
    else {
      this.allowance--;
      this.batch.messages.push({ time: Date.now(), ...abridge(message) });
    }
  }

  beginSecond(): void {
    // What was not taken stays bounded, and comes before all that is skipped.
    if (this.batch.messages.length === 0 && this.batch.skipped === 0) this.allowance = MAX_MESSAGES_PER_SECOND;
  }

  take(): TailBatch | undefined {
    const { batch } = this;
    if (batch.messages.length === 0 && batch.skipped === 0) return undefined;
    this.batch = { messages: [], skipped: 0 };
    return batch;
  }
}

export function abridge({ channel = DEFAULT_CHANNEL, id, event, data, comment }: Message): ShownMessage {
  return {
    channel,
    id: id && clip(id, MAX_FIELD_LENGTH),
    event: event && clip(event, MAX_FIELD_LENGTH),
    data: data && clip(data, MAX_DATA_LENGTH),
    comment: comment && clip(comment.join("\n"), MAX_FIELD_LENGTH),
  };
}
