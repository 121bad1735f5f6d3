import { DEFAULT_CHANNEL } from "../sse/channel.ts";
import { type Retention, ruleFor } from "../store/retention.ts";
import { type Entry, idOf } from "../store/store.ts";
import type { Origin } from "./hooks.ts";
import type { Waiting } from "./output/waiting.ts";
import { Publication } from "./publication.ts";
import { StoredOrigin } from "./stored-pub.ts";

/** Proxies and servers refuse a long header. */
const MAX_RESUMABLE_ID_BYTES = 1024;

/** Turns a store's entries into publications, the same way live and in a replay. */
export class Entries {
  constructor(
    private readonly retention: Retention,
    private readonly waiting: Waiting,
  ) {}

  /** Without an `origin`, the `message` hook sees the `pub` that was stored. */
  toPublication(entry: Entry, origin: Origin = new StoredOrigin(entry.pub)): Publication {
    const { position } = entry;
    const { channel, id, event, data, comment, retry } = entry.message;
    const place = { position, isResumable: id === undefined || this.canResumeFrom(id, channel) };
    const message = { channel, id: idOf(entry), event, data, comment, retry };
    return new Publication(message, origin, position.seq, place, this.waiting);
  }

  private canResumeFrom(ownId: string, channel = DEFAULT_CHANNEL): boolean {
    if (Buffer.byteLength(ownId) > MAX_RESUMABLE_ID_BYTES || /\p{Cc}/u.test(ownId)) return false;
    // These rules remove a message, and its id with it, although nobody has lost anything.
    const { keeps } = ruleFor(this.retention, channel);
    return keeps !== "latest" && keeps !== "none";
  }
}
