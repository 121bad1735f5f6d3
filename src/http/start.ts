import { InvalidInput } from "../base/errors.ts";
import type { Hub } from "../hub/hub.ts";
import type { Start } from "../hub/replay/start.ts";
import type { Exchange } from "./exchange.ts";

/** A flag such as `?latest` means something only without a value. With one, it is the script's. */
export function hasFlag(query: URLSearchParams | undefined, name: string): boolean {
  return query?.getAll(name).includes("") ?? false;
}

function readPast(query: URLSearchParams | undefined, { store, hooks }: Hub): Start["past"] {
  const wantsLatest = hasFlag(query, "latest");
  if (!store) {
    // A script may have given the word a meaning of its own.
    if (wantsLatest && !hooks) throw new InvalidInput("?latest needs a server with --store");
    return undefined;
  }
  const last = query?.get("last");
  if (!last) return wantsLatest ? "latest" : undefined;
  if (last === "all") return last;
  if (!/^\d+$/.test(last)) throw new InvalidInput(`"last" must be a whole number or "all", not "${last}"`);
  return Number(last);
}

/** In the order in which they count. Libraries and polyfills have their own spellings. */
const ID_PARAMETERS = ["last_event_id", "lastEventId", "lastEventID", "Last-Event-ID", "evs_last_event_id"];
const MAX_IDS = 10;

const FROM_NOW: Start = {};

/** Where a subscriber asks to begin. */
export function readStart(exchange: Exchange, query: URLSearchParams | undefined, hub: Hub): Start {
  const header = exchange.headerText("last-event-id");
  if (!query) return header === undefined ? FROM_NOW : { lastEventId: header };
  const past = readPast(query, hub);
  if (header) return { lastEventId: header, past };
  // A polyfill appends its id to a URL that may have an older one.
  const given = ID_PARAMETERS.flatMap((name) => query.getAll(name).slice(-MAX_IDS).reverse());
  const [lastEventId = header ?? given[0], ...otherIds] = new Set(given.filter(Boolean));
  return { lastEventId, otherIds, past };
}
