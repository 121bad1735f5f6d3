import { fromLatin1, NOT_ASCII } from "../base/text.ts";
import { Origin, type RequestInfo } from "./hooks.ts";

// A store keeps each message's `pub` as JSON, so that a replay can pass the `message` hook. docs/sqlite-format.md has the format.

/** A value that JSON has no word for is a list that starts with its kind. */
export type StoredValue = null | boolean | number | string | StoredValue[] | { [key: string]: StoredValue };

export const CREDENTIAL_HEADERS = ["authorization", "cookie", "proxy-authorization"];

export function storedBytes(bytes: Uint8Array): StoredValue {
  return ["bytes", bytes.toBase64()];
}

export function queryWithoutToken(query: string, parameter = "access_token"): string {
  if (!query.includes(parameter) && !query.includes("%")) return query;
  return query
    .split("&")
    .filter((pair) => !new URLSearchParams(pair).has(parameter))
    .join("&");
}

export function uriWithoutToken(uri: string): string {
  const mark = uri.indexOf("?");
  if (mark < 0) return uri;
  const query = queryWithoutToken(uri.slice(mark + 1));
  return uri.slice(0, query ? mark + 1 : mark) + query;
}

function withoutCredentials(headers: RequestInfo["headers"]): RequestInfo["headers"] {
  if (!CREDENTIAL_HEADERS.some((name) => name in headers)) return headers;
  const { authorization: _token, cookie: _cookies, "proxy-authorization": _login, ...others } = headers;
  return others;
}

function storedHeaders(headers: RequestInfo["headers"]): Record<string, StoredValue> {
  const decoded = Object.entries(headers).map(([name, value]) => [name, fromLatin1(value)] as const);
  return Object.fromEntries(
    decoded.map(([name, value]) => [name, typeof value === "string" ? value : storedBytes(value)]),
  );
}

/** A `pub` that has nothing but its `req`. */
export function serializeRequest({ method, uri, path, query, headers, addr, claims }: RequestInfo): string {
  const kept = withoutCredentials(headers);
  const req = {
    method,
    uri: query ? uriWithoutToken(uri) : uri,
    path,
    query: query && queryWithoutToken(query),
    headers: kept as Record<string, StoredValue>,
    addr,
    claims: claims && ["json", claims],
  };
  const text = JSON.stringify({ req });
  if (!NOT_ASCII.test(text)) return text;
  req.headers = storedHeaders(kept);
  return JSON.stringify({ req });
}

/** The origin of a message that no hook has seen. Another node, or a later run, may have one. */
export class RequestOrigin extends Origin {
  private text?: string;

  constructor(private readonly request: RequestInfo) {
    super();
  }

  serialize(): string {
    this.text ??= serializeRequest(this.request);
    return this.text;
  }
}

export class StoredOrigin extends Origin {
  constructor(private readonly pub: string) {
    super();
  }

  serialize(): string {
    return this.pub;
  }
}
