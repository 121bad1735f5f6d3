import { describeError, UsageError } from "../base/errors.ts";
import { RefusedError } from "../client/index.ts";
import type { OptionTable } from "./parse.ts";
import { bearerSecret, httpUrl, type ValueKind } from "./values.ts";

export const DEFAULT_URL = "http://127.0.0.1:1983/sse";

const header: ValueKind<[string, string]> = {
  hint: "HEADER",
  takes: 'a header such as "Name: value"',
  parse(text) {
    const [, name, value = ""] = /^([\w!#$%&'*+.^`|~-]+):([^\0-\x08\n-\x1f\x7f]*)$/.exec(text) ?? [];
    return name ? [name, value.trim()] : undefined;
  },
};

/** The flags of every command that talks to a server. */
export const CONNECTION_OPTIONS = {
  token: {
    group: "Connection",
    kind: bearerSecret,
    secret: true,
    help: "A token or publish key, sent as a bearer token.",
  },
  header: { short: "H", kind: header, secret: true, repeatable: true, help: 'A header to send, as "Name: value".' },
} satisfies OptionTable;

/** A lone word is more likely data or a channel than a host. */
function withScheme(text: string): string {
  const [, host, port, path] = /^(\[[\da-f:.]+\]|[\w-][\w.-]*)(:\d+)?([/?].*)?$/i.exec(text) ?? [];
  if (!host || !(port || path?.startsWith("/") || /^localhost$|[.:]/i.test(host))) return text;
  return `${port === ":443" ? "https" : "http"}://${text}`;
}

export function parseServerUrl(text = DEFAULT_URL): URL {
  const url = httpUrl.parse(withScheme(text));
  if (!url) {
    throw new UsageError("the URL must be an http:// or https:// URL, or an address such as localhost:1983/sse");
  }
  return url;
}

/** Names the server by its host alone, since the rest of a URL may hold a secret. */
export function describeTrouble(error: unknown, url: URL): string {
  if (error instanceof RefusedError) return error.message;
  const cause = describeError(error)
    .replace(/ For more information, pass `verbose.*/s, "")
    .replace(/https?:\/\/[^\s"]+/g, url.origin);
  return `${url.host}: ${cause.replace(/\.$/, "")}`;
}
