import type { Origin, RequestInfo } from "./hooks.ts";

// A store keeps each message's `pub` as JSON, so that a replay can pass the `message` hook. docs/stores.md has the format.

/** A value that JSON has no word for is a list that starts with its kind. */
export type StoredValue = null | boolean | number | string | StoredValue[] | { [key: string]: StoredValue };

export const CREDENTIAL_HEADERS = ["authorization", "cookie", "proxy-authorization"];

export function storedBytes(bytes: Uint8Array): StoredValue {
  return ["bytes", bytes.toBase64()];
}

export function queryWithoutToken(query: string): string {
  if (!/access_token|%/.test(query)) return query;
  return query
    .split("&")
    .filter((pair) => !new URLSearchParams(pair).has("access_token"))
    .join("&");
}

export function uriWithoutToken(uri: string): string {
  const mark = uri.indexOf("?");
  if (mark < 0) return uri;
  const query = queryWithoutToken(uri.slice(mark + 1));
  return uri.slice(0, query ? mark + 1 : mark) + query;
}

function serializeRequest(request: RequestInfo): string {
  const headers: Record<string, StoredValue> = Object.create(null);
  for (const [name, value] of Object.entries(request.headers)) {
    if (!CREDENTIAL_HEADERS.includes(name)) headers[name] = typeof value === "string" ? value : storedBytes(value);
  }
  const claims = request.claims && ["json", request.claims];
  const req = {
    ...request,
    headers,
    claims,
    uri: uriWithoutToken(request.uri),
    query: queryWithoutToken(request.query),
  };
  return JSON.stringify({ req });
}

/** The origin of a message that no hook has seen. Another node, or a later run, may have one. */
export function requestOrigin(request: RequestInfo): Origin {
  return { serialize: () => serializeRequest(request), release() {} };
}

export function storedOrigin(pub: string): Origin {
  return { serialize: () => pub, release() {} };
}
