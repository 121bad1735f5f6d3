import type { Exchange } from "../exchange.ts";

const COOKIE = /(?:^|[;,])\s*tinysse_token="?([^;,"\s]+)/;

export function bearerToken(exchange: Exchange): string | undefined {
  return /^bearer\s+(.+)$/i.exec(exchange.headerText("authorization") ?? "")?.[1];
}

/** An `EventSource` cannot set a header. Publishers get no such choice: any site could make a browser send a cookie. */
export function subscriberToken(exchange: Exchange, query: URLSearchParams | undefined): string | undefined {
  return bearerToken(exchange) || query?.get("access_token") || COOKIE.exec(exchange.headerText("cookie") ?? "")?.[1];
}
