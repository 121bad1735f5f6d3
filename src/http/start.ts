import { InvalidInput } from "../base/errors.ts";
import type { Hub } from "../hub/hub.ts";
import type { Start } from "../hub/replay/start.ts";
import type { Exchange } from "./exchange.ts";
import { lackingStore, takesFlag } from "./flags.ts";

function readPast(query: URLSearchParams | undefined, hub: Hub): Start["past"] {
  const wantsLatest = takesFlag(query, "latest", hub, lackingStore(hub));
  if (!hub.store) return undefined;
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
