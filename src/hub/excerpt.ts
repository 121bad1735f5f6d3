import { anyCovers, DEFAULT_CHANNEL } from "../sse/channel.ts";
import type { Message } from "../sse/message.ts";
import { formatPosition } from "../store/position.ts";
import { type Missing, StoreUnavailable } from "../store/store.ts";
import type { Verdict } from "./hooks.ts";
import type { Parts } from "./parts.ts";
import type { Publication } from "./publication.ts";
import { GapError, newestFirst, oldestFirst } from "./replay/scan.ts";
import { locateStart, type Start } from "./replay/start.ts";

const DEFAULT_MESSAGES = 100;
const MAX_MESSAGES = 1000;
const MAX_BYTES = 1_000_000;

/** Whose excerpt it is. A stream that has passed `subscribe` is one. */
export interface Viewer {
  readonly patterns: readonly string[];
  readonly start: Start;
  /** It is shown nothing more. */
  readonly isTurnedAway: boolean;
  judge(publication: Publication): Verdict | Promise<Verdict>;
}

export interface Excerpt {
  /** Oldest first. */
  messages: Message[];
  /** Resuming from here gives exactly what came after the messages. */
  position: string;
  more: boolean;
}

function found(place: number | Missing): number {
  if (typeof place === "string") throw new GapError({ reason: place });
  return place;
}

/** The message as the viewer may see it, if at all. */
async function show(viewer: Viewer, publication: Publication): Promise<Message | undefined> {
  const { channel = DEFAULT_CHANNEL, id: ownId } = publication.message;
  // The `message` hook may have made it leave the channel.
  const verdict = anyCovers(viewer.patterns, channel) && (await viewer.judge(publication));
  if (verdict === "failed") throw new GapError({ reason: "error" });
  if (verdict === false) return undefined;
  const { id, event, data, comment } = verdict === true ? publication.message : verdict;
  return { id: id || ownId, channel, event, data, comment };
}

/** Fills a page. `next` is the first message that did not fit. */
async function collect(viewer: Viewer, source: AsyncIterable<Publication>, most: number) {
  const messages: Message[] = [];
  let bytes = 0;
  for await (const publication of source) {
    if (viewer.isTurnedAway) return { messages, next: publication.seq, more: false };
    const message = await show(viewer, publication);
    if (!message) continue;
    bytes += Buffer.byteLength(JSON.stringify(message));
    const isFull = messages.length >= most || (bytes > MAX_BYTES && messages.length > 0);
    if (isFull) return { messages, next: publication.seq, more: true };
    messages.push(message);
  }
  return { messages, more: false };
}

/** One page of the log, as a stream would be sent it. It ends before the id `before`. Throws a `GapError`. */
export async function readExcerpt({ history, tail }: Parts, viewer: Viewer, before?: string): Promise<Excerpt> {
  await history?.store.catchUp();
  if (!history || !tail.position) throw new StoreUnavailable("the store is unavailable");
  const { store } = history;
  const { patterns, start } = viewer;
  const { lastEventId, past } = start;
  const after = lastEventId ? found(await locateStart(store, start)) : 0;
  const through = before === undefined ? tail.seq : found(await locateStart(store, { lastEventId: before })) - 1;
  const stretch = { patterns, after, through };
  const positionAt = async (seq: number): Promise<string> =>
    formatPosition(seq === tail.position?.seq ? tail.position : await store.positionAt(seq));

  if (lastEventId || typeof past === "string") {
    const most = lastEventId && typeof past === "number" ? Math.min(past, MAX_MESSAGES) : MAX_MESSAGES;
    const source = oldestFirst(history, stretch, !lastEventId && past ? { wants: past, through } : undefined);
    const { messages, next, more } = await collect(viewer, source, most);
    return { messages, position: await positionAt(next === undefined ? Math.max(after, through) : next - 1), more };
  }
  const most = Math.min(past ?? DEFAULT_MESSAGES, MAX_MESSAGES);
  const { messages, more } = await collect(viewer, newestFirst(history, stretch, most + 1), most);
  return { messages: messages.reverse(), position: await positionAt(through), more };
}
