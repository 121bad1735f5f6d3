import { type FrontEnd, methodNotAllowed } from "../http/router.ts";
import type { Hub } from "../hub/hub.ts";
import { MercurePublishRoute } from "./publish.ts";
import { type MercureTokenConfig, Tokens } from "./tokens.ts";
import { HUB_PATH, TopicUrls } from "./topic-urls.ts";
import { Updates } from "./updates.ts";
import { readMercureWish } from "./wish.ts";

export interface MercureConfig extends MercureTokenConfig {
  maxBodySize: number;
}

/** The Mercure protocol as a second front end. From the hub on, its updates and streams are like any others. */
export function createMercure(config: MercureConfig, hub: Hub): { frontEnd: FrontEnd; updates: Updates } {
  const urls = new TopicUrls(config.mercureUrl);
  const tokens = new Tokens(config, urls, hub.revocations);
  const updates = new Updates(hub, urls);
  const frontEnd: FrontEnd = ({ subscribing, rate }) => {
    const publishing = new MercurePublishRoute(hub, tokens, updates, config.maxBodySize, rate);
    return {
      path: HUB_PATH,
      answer(exchange) {
        const { method } = exchange.request;
        if (method === "POST") return publishing.answer(exchange);
        if (method !== "GET" && method !== "HEAD") throw methodNotAllowed(method, true, true, false);
        return subscribing.answer(exchange, () => readMercureWish(exchange, hub, tokens, urls));
      },
    };
  };
  return { frontEnd, updates };
}
