import type { MaybePromise } from "../base/async.ts";
import { InvalidInput } from "../base/errors.ts";
import type { Hub } from "../hub/hub.ts";
import type { Roster } from "../hub/roster.ts";
import type { Stream, StreamRequest } from "../hub/stream.ts";
import { anyCovers } from "../sse/channel.ts";
import { type Dialect, dialectFor, STANDARD } from "../sse/dialect.ts";
import type { Gap } from "../sse/wire.ts";
import type { Access } from "./auth/access.ts";
import type { Bearer } from "./auth/pass.ts";
import { patternsInUrl } from "./channels.ts";
import { type Exchange, type HeaderRecord, HttpError } from "./exchange.ts";
import { hasFlag, lackingHistory, takesFlag } from "./flags.ts";
import { readStart } from "./start.ts";

/** What a subscriber's request asks for. */
export interface Wish extends Pick<StreamRequest, "patterns" | "dialect" | "start" | "watchesMembers" | "sieve"> {
  /** The token check, which may still be under way. */
  admission: MaybePromise<Bearer | undefined>;
  /** What the script sees in place of its channels. */
  topics?: readonly string[];
  /** Its response has headers that depend on whether it begins with a gap. */
  headersFor?(gap: Gap | undefined): HeaderRecord;
  /** It wants a stream only if one of its channels has begun and not ended. */
  needsRunning?: boolean;
  /** It wants this JSON text, under the checks of a stream that never opens. */
  answerInstead?(stream: Stream): Promise<string>;
}

function readDialect(query: URLSearchParams | undefined): Dialect {
  if (!query) return STANDARD;
  const style = hasFlag(query, "plain") ? "plain" : hasFlag(query, "positions") ? "positions" : "standard";
  return dialectFor(style, query.has("envelope"));
}

function membersOf([channel = "", ...others]: readonly string[], roster: Roster): Wish["answerInstead"] {
  if (others.length > 0 || !roster.tracks(channel)) {
    throw new InvalidInput("?members needs the name of one channel that --presence covers");
  }
  return async (stream) => {
    if (!stream.isTurnedAway && anyCovers(stream.patterns, channel)) return roster.describe(channel);
    throw new HttpError(403, "the script keeps this subscriber out of the channel");
  };
}

/** Reads a GET of the subscribe path. `channels` is what follows that path. */
export function readWish(exchange: Exchange, channels: string | undefined, hub: Hub, access?: Access): Wish {
  const query = exchange.query ? new URLSearchParams(exchange.query) : undefined;
  const start = readStart(exchange, query, hub);
  const patterns = patternsInUrl(channels);
  const wish: Wish = { patterns, start, dialect: readDialect(query), admission: undefined };
  if (query) {
    const lacking = lackingHistory(hub, channels);
    wish.needsRunning = takesFlag(query, "running", hub, lacking);
    if (takesFlag(query, "history", hub, lacking)) {
      wish.answerInstead = (stream) => hub.excerpt(stream, query.get("before") || undefined).then(JSON.stringify);
    }
    const lackingPresence = hub.roster ? undefined : "a server with --presence";
    wish.watchesMembers = takesFlag(query, "presence", hub, lackingPresence);
    if (takesFlag(query, "members", hub, lackingPresence))
      wish.answerInstead = membersOf(patterns, hub.roster as Roster);
  }
  wish.admission = access?.admitSubscriber(exchange, query, patterns);
  return wish;
}
