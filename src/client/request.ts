import type { RequestOptions } from "./types.ts";

/** A header holds bytes, one per character, so text has to be spelled out as UTF-8. */
function asBytes(text: string): string {
  return Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join("");
}

export function hasControlCharacter(text: string): boolean {
  return /[\0-\x08\n-\x1f\x7f]/.test(text);
}

/** The platform's own error would quote the value, which may be a secret. */
function checkedValue(name: string, value: string): string {
  if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) throw new TypeError("a header's name is not valid");
  if (hasControlCharacter(value)) throw new TypeError(`the ${name} header holds a control character`);
  return asBytes(value);
}

export function setHeader(headers: Headers, name: string, value: string): void {
  headers.set(name, checkedValue(name, value));
}

/** Removes a header, and gives its text. */
export function takeHeader(headers: Headers, name: string): string {
  const bytes = Uint8Array.from(headers.get(name) ?? "", (char) => char.charCodeAt(0));
  headers.delete(name);
  return new TextDecoder().decode(bytes);
}

function parseUrl(address: string | URL): URL {
  const page = (globalThis as { location?: { href: string } }).location?.href;
  try {
    const url = new URL(address, page);
    if (url.protocol === "http:" || url.protocol === "https:") return url;
  } catch {
    // Its error would quote the URL, which may hold a token.
  }
  throw new TypeError("the URL must be a valid http:// or https:// URL");
}

function percentDecode(text: string): string {
  return text.replace(/%[0-9a-f]{2}/gi, (code) => String.fromCharCode(Number.parseInt(code.slice(1), 16)));
}

function copyHeaders(given: RequestOptions["headers"] = {}): Headers {
  if (given instanceof Headers) return new Headers(given);
  const pairs = Array.isArray(given) ? given : Object.entries(given);
  return new Headers(pairs.map(([name, value]): [string, string] => [name, checkedValue(name, value)]));
}

export interface Target {
  url: URL;
  headers: Headers;
}

/** Throws for whatever no retry could mend, since `fetch` reports that just like a network failure. */
export function prepareTarget(address: string | URL, options: RequestOptions): Target {
  const url = parseUrl(address);
  const headers = copyHeaders(options.headers);
  const { token } = options;
  if (token && typeof token !== "function") setHeader(headers, "authorization", `Bearer ${token}`);
  if ((url.username || url.password) && !headers.has("authorization")) {
    headers.set("authorization", `Basic ${btoa(percentDecode(`${url.username}:${url.password}`))}`);
  }
  // Browsers and Node refuse a URL that holds them.
  url.username = "";
  url.password = "";
  return { url, headers };
}

/** Adds a parameter, and leaves the rest of the query as it is spelled. */
export function addParameter(url: URL, name: string, value?: string | number): void {
  url.search += `${url.search ? "&" : ""}${name}${value === undefined ? "" : `=${encodeURIComponent(value)}`}`;
}
