import type { MaybePromise } from "../base/async.ts";
import type { Exchange } from "../http/exchange.ts";

export interface Route {
  method: "GET" | "POST" | "DELETE";
  /** It may have one `{part}`, which stands for a segment. */
  path: string;
  /** Its answer has no end, so there is no HEAD of it. */
  isEndless?: boolean;
  /** `part` is still percent-encoded. */
  answer(exchange: Exchange, part: string): MaybePromise<Response>;
}

export function methodsOf({ method, isEndless }: Route): string[] {
  return method === "GET" && !isEndless ? ["GET", "HEAD"] : [method];
}

/** What stands in the place of the route's `{part}`, or undefined if the path is not the route's. */
export function matchRoute(route: Route, path: string): string | undefined {
  const [before = "", after] = route.path.split(/\{\w+\}/);
  if (after === undefined) return path === before ? "" : undefined;
  if (!path.startsWith(before) || !path.slice(before.length).endsWith(after)) return undefined;
  const part = path.slice(before.length, path.length - after.length);
  return part.includes("/") ? undefined : part;
}

export function parameter({ query }: Exchange, name: string): string | undefined {
  return new URLSearchParams(query).get(name) ?? undefined;
}
