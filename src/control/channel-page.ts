import { nextTurn } from "../base/async.ts";
import { compareNames } from "../base/text.ts";
import { literalBeginning } from "../sse/channel.ts";
import type { Holding, Store } from "../store/store.ts";

/** A pattern that matches few of very many names gives a short page rather than a long wait. */
const MAX_WALKS = 50;

export interface PageQuery {
  pattern: string;
  /** The first name that may be on the page. */
  from: string;
  limit: number;
}

export interface ChannelPage {
  /** In the order of their names. One without history has only that. */
  channels: (Holding | string)[];
  /** Where the next page begins. */
  next?: string;
}

/** Merges the channels that the store holds with `inUse`, which has to have each node's first `limit + 1`. */
export async function readChannelPage(
  store: Store | undefined,
  query: PageQuery,
  inUse: string[],
): Promise<ChannelPage> {
  const { pattern, from, limit } = query;
  const held = new Map<string, Holding>();
  let unseenFrom = compareNames(from, literalBeginning(pattern)) > 0 ? from : undefined;
  for (let walks = 0; store && walks < MAX_WALKS && held.size <= limit; walks++) {
    const { holdings, next } = await store.holdings(pattern, unseenFrom);
    for (const each of holdings) if (compareNames(each.channel, from) >= 0) held.set(each.channel, each);
    unseenFrom = next;
    if (next === undefined) break;
    await nextTurn();
  }
  const end = store && unseenFrom;
  const isSeen = (name: string): boolean => end === undefined || compareNames(name, end) < 0;
  const names = [...new Set([...held.keys(), ...inUse])].filter(isSeen).sort(compareNames);
  return { channels: names.slice(0, limit).map((name) => held.get(name) ?? name), next: names[limit] ?? end };
}
