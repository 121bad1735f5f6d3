import lua from "../../../lua/modules/url.lua" with { type: "text" };
import types from "../../../lua/types/url.lua" with { type: "text" };
import { InvalidInput } from "../../base/errors.ts";
import type { HostModule } from "../vm/host.ts";
import type { HostValue, LuaTable, LuaValue } from "../vm/values.ts";
import { bytesArgument, numberArgument, optional, stringArgument, tableArgument, textArgument } from "./arguments.ts";
import type { BuiltIn } from "./built-in.ts";
import { decodeForm, encodeForm, percentEncode } from "./url/form.ts";

/** Escapes what URL's setters would drop or replace: line breaks, tabs and bytes that are not UTF-8. */
function component(value: LuaValue, what: string): string {
  return percentEncode(bytesArgument(value, what), /[^!-~]/g);
}

function originOf(parts: LuaTable): URL {
  const scheme = textArgument(parts.get("scheme"), "scheme");
  const host = textArgument(parts.get("host"), "host");
  if (!/^[a-z][a-z\d+.-]*$/i.test(scheme)) throw new InvalidInput(`"${scheme}" is not a valid scheme`);
  const isBareIpv6 = /^[^[]*:[^:]*:/.test(host.slice(0, 64));
  const url = URL.parse(`${scheme}://${isBareIpv6 ? `[${host}]` : host}`);
  // These would end the host early, and turn the rest into another part.
  if (!url || /[\0- /\\?#@]/.test(host) || (host === "" && url.protocol !== "file:")) {
    throw new InvalidInput(`"${host}" is not a valid host`);
  }
  return url;
}

function portArgument(value: LuaValue, what: string): string {
  const port = numberArgument(value, what);
  if (Number.isInteger(port) && port >= 0 && port <= 65_535) return String(port);
  throw new InvalidInput(`${what} must be a whole number from 0 to 65535, got ${port}`);
}

function encode(parts: LuaTable): string {
  const part = <T>(name: string, check: (value: LuaValue, what: string) => T) => optional(check, parts.get(name), name);
  const url = originOf(parts);
  url.username = part("username", component) ?? "";
  url.password = part("password", component) ?? "";
  url.port = part("port", portArgument) ?? url.port;
  url.pathname = part("path", component) || "/";

  const query = part("query", component);
  const args = part("args", tableArgument);
  const search = [query, args && encodeForm(args)].filter(Boolean).join("&");
  if (search || query !== undefined) url.search = `?${search}`;
  const fragment = part("fragment", component);
  if (fragment !== undefined) url.hash = `#${fragment}`;
  return url.href;
}

function decode(value: LuaValue): HostValue {
  const text = stringArgument(value, "the URL");
  const url = URL.parse(typeof text === "string" ? text : percentEncode(Buffer.from(text), /[\x80-\xff]/g));
  if (!url) throw new InvalidInput("the text is not a valid absolute URL");
  // `search` and `hash` do not tell an empty part from an absent one.
  const [, query, fragment] = /^[^?#]*(?:\?([^#]*))?(?:#(.*))?/.exec(url.href) ?? [];
  return {
    scheme: url.protocol.slice(0, -1),
    username: url.username,
    password: url.password || undefined,
    host: url.hostname || undefined,
    port: url.port ? BigInt(url.port) : undefined,
    path: url.pathname || undefined,
    query,
    args: decodeForm(Buffer.from(query ?? "")),
    fragment,
  };
}

const host: HostModule = () => ({
  encode: (parts) => encode(tableArgument(parts, "the parts")),
  decode,
  quote: (args) => encodeForm(tableArgument(args, "the arguments")),
  unquote: (query) => decodeForm(bytesArgument(query, "the query")),
});

export default { lua, types, host } satisfies BuiltIn;
