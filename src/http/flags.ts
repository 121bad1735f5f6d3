import { InvalidInput } from "../base/errors.ts";
import type { Hub } from "../hub/hub.ts";

/** A flag such as `?latest` means something only without a value. With one, it is the script's. */
export function hasFlag(query: URLSearchParams | undefined, name: string): boolean {
  return query?.getAll(name).includes("") ?? false;
}

/** Like `hasFlag`, for one that cannot work while something is `lacking`. A script may then have its own use for the word. */
export function takesFlag(
  query: URLSearchParams | undefined,
  name: string,
  hub: Hub,
  lacking: string | undefined,
): boolean {
  if (!hasFlag(query, name)) return false;
  if (lacking && !hub.hooks) throw new InvalidInput(`?${name} needs ${lacking}`);
  return !lacking;
}

export function lackingStore({ store }: Hub): string | undefined {
  return store ? undefined : "a server with --store";
}

/** What keeps a request from using a channel's history. `channels` is what its path names. */
export function lackingHistory(hub: Hub, channels: string | undefined): string | undefined {
  const lacking = [lackingStore(hub), channels === undefined && "a named channel in the URL's path"];
  return lacking.filter(Boolean).join(" and ") || undefined;
}
