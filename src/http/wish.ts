import type { MaybePromise } from "../base/async.ts";
import type { Hub } from "../hub/hub.ts";
import type { Stream, StreamRequest } from "../hub/stream.ts";
import { type Dialect, dialectFor, STANDARD } from "../sse/dialect.ts";
import type { Access } from "./auth/access.ts";
import type { Pass } from "./auth/pass.ts";
import { patternsInUrl } from "./channels.ts";
import type { Exchange } from "./exchange.ts";
import { hasFlag, lackingHistory, takesFlag } from "./flags.ts";
import { readStart } from "./start.ts";

/** What a subscriber's request asks for. */
export interface Wish extends Pick<StreamRequest, "patterns" | "dialect" | "start"> {
  /** The token check, which may still be under way. */
  admission: MaybePromise<Pass | undefined>;
  /** It wants a stream only if one of its channels has begun and not ended. */
  needsRunning?: boolean;
  /** It wants this as JSON, under the checks of a stream that never opens. */
  answerInstead?(stream: Stream): Promise<object>;
}

function readDialect(query: URLSearchParams | undefined): Dialect {
  if (!query) return STANDARD;
  const style = hasFlag(query, "plain") ? "plain" : hasFlag(query, "positions") ? "positions" : "standard";
  return dialectFor(style, query.has("envelope"));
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
      wish.answerInstead = (stream) => hub.excerpt(stream, query.get("before") || undefined);
    }
  }
  wish.admission = access?.admitSubscriber(exchange, query, patterns);
  return wish;
}
