import { DEFAULT_CHANNEL } from "../sse/channel.ts";
import { asIri, type Update } from "../sse/topic.ts";
import { formatPosition, type Position } from "../store/position.ts";
import { type Retention, ruleFor } from "../store/retention.ts";
import { type Entry, idOf } from "../store/store.ts";
import type { Origin } from "./hooks.ts";
import type { Waiting } from "./output/waiting.ts";
import { Publication } from "./publication.ts";
import { StoredOrigin } from "./stored-pub.ts";

/** Proxies and servers refuse a long header. */
const MAX_RESUMABLE_ID_BYTES = 1024;

/** That of its last copy, so that a client which resumes from it is past them all. */
function idOfUpdate({ seq, tag }: Position, { copy }: Update): string {
  return asIri(formatPosition({ seq: seq + (copy?.later ?? 0), tag }));
}

/** Turns a store's entries into publications, the same way live and in a replay. */
export class Entries {
  constructor(
    private readonly retention: Retention,
    private readonly waiting: Waiting,
  ) {}

  /** Without an `origin`, the `message` hook sees the `pub` that was stored. */
  toPublication(entry: Entry, origin: Origin = new StoredOrigin(entry.pub)): Publication {
    const { position } = entry;
    const { channel, id, event, data, comment, retry, update } = entry.message;
    const ownId = id ?? update?.copy?.ownId;
    const place = { position, isResumable: ownId === undefined || this.canResumeFrom(ownId, channel) };
    const shownId = update ? (ownId ?? idOfUpdate(position, update)) : idOf(entry);
    const message = { channel, id: shownId, event, data, comment, retry, update };
    return new Publication(message, origin, position.seq, place, this.waiting);
  }

  private canResumeFrom(ownId: string, channel = DEFAULT_CHANNEL): boolean {
    if (Buffer.byteLength(ownId) > MAX_RESUMABLE_ID_BYTES || /\p{Cc}/u.test(ownId)) return false;
    // These rules remove a message, and its id with it, although nobody has lost anything.
    const { keeps } = ruleFor(this.retention, channel);
    return keeps !== "latest" && keeps !== "none";
  }
}
