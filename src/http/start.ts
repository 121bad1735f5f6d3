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

/** Where a subscriber asks to begin. */
export function readStart(exchange: Exchange, query: URLSearchParams | undefined, hub: Hub): Start {
  const ids = [exchange.headerText("last-event-id"), query?.get("last_event_id"), query?.get("lastEventId")];
  return { lastEventId: ids.find(Boolean) ?? ids.find((id) => id === ""), past: readPast(query, hub) };
}
