import { parseRedisUrl } from "./redis/address.ts";
import type { Retention } from "./retention.ts";
import type { Store } from "./store.ts";

export interface StoreConfig extends Retention {
  store?: string;
  storeKey: string;
}

/** The store that --store names. Each back end is loaded only when it is used. */
export async function openStore(where: string, config: StoreConfig): Promise<Store> {
  const address = parseRedisUrl(where);
  if (address) {
    const { RedisStore } = await import("./redis/store.ts");
    return new RedisStore(address, config);
  }
  const { LocalStore } = await import("./local/store.ts");
  const { openInMemory, openStoreFile } = await import("./local/sqlite-file.ts");
  return new LocalStore(where === "memory" ? openInMemory() : openStoreFile(where), config);
}
