// Generated requests, each as bytes for the server and as the Lua table that a hook should get for it.
import fc from "fast-check";
import { luaString, makeToken } from "../../../support/index.ts";

const GRANTS = { publish: ["**"], subscribe: ["**"] };
const CLAIMS = { sub: "zoë", note: "a\nb\0", roles: ["admin", "x"], level: 3, ratio: 0.5, tinysse: GRANTS };
const CLAIMS_IN_LUA = `{ sub = "zoë", note = "a\\nb\\0", roles = json.array { "admin", "x" }, level = 3, ratio = 0.5,
  tinysse = { publish = json.array { "**" }, subscribe = json.array { "**" } } }`;

// A character stands for one byte.
const text = fc.constantFrom("plain", "a, b", "x-b: inner", "tab\there", "\xc3\xa9", "\xff\xfe", "caf\xe9", "%0A");
const values = fc.oneof(fc.array(text, { minLength: 1, maxLength: 3 }), fc.constant([""]));

export const request = fc.record({
  query: fc.constantFrom("", "a=1&a=2", "q=%C3%A9+%00"),
  headers: fc.record({ "X-A": values, "x-b": values, x: values, Cookie: fc.constant(["id=1"]) }, { requiredKeys: [] }),
});

export interface Request {
  method: "GET" | "POST";
  channel: string;
  query: string;
  headers: Record<string, string[]>;
  hasToken?: boolean;
  body?: string;
}

function headersOf({ headers, hasToken, body }: Request): [string, string[]][] {
  return Object.entries({
    host: ["localhost"],
    ...headers,
    ...(hasToken && { authorization: [`Bearer ${makeToken(CLAIMS)}`] }),
    ...(body && { "content-type": ["application/x-www-form-urlencoded"], "content-length": [`${body.length}`] }),
  });
}

const uriOf = ({ channel, query }: Request) => `/sse/${channel}${query && `?${query}`}`;

export function toBytes(request: Request): Buffer {
  const lines = headersOf(request).flatMap(([name, list]) => list.map((value) => `${name}: ${value}\r\n`));
  return Buffer.from(
    `${request.method} ${uriOf(request)} HTTP/1.1\r\n${lines.join("")}\r\n${request.body ?? ""}`,
    "latin1",
  );
}

export function toLua(request: Request): string {
  const { method, channel, query, hasToken } = request;
  const headers = headersOf(request).map(
    ([name, list]) => `["${name.toLowerCase()}"] = ${luaString(Buffer.from(list.join(", "), "latin1"))}`,
  );
  return `{ method = "${method}", uri = "${uriOf(request)}", path = "/sse/${channel}", query = "${query}",
    headers = { ${headers.join(", ")} }, addr = { ip = "127.0.0.1", port = 55555 },
    channels = ${method === "GET" ? `{ "${channel}" }` : "nil"}, claims = ${hasToken ? CLAIMS_IN_LUA : "nil"} }`;
}
