import { InvalidInput } from "../../../base/errors.ts";
import { percentDecode } from "../../../base/text.ts";
import { VERSION } from "../../../base/version.ts";
import { LuaTable, type LuaValue } from "../../vm/values.ts";
import { bytesArgument, numberArgument, optional, tableArgument, textArgument } from "../arguments.ts";
import { encodeForm } from "../url/form.ts";

const DEFAULT_TIMEOUT_MS = 30_000;
const DEFAULT_MAX_SIZE = 64 * 1024 * 1024;
const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const HEADER_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;
const HTTP_VERSION = /^HTTP\/(0\.9|1\.[01]|[23](\.0)?)$/i;

export interface Options {
  /** By lower-case name, one character per byte. */
  headers: Map<string, string[]>;
  args: Map<LuaValue, LuaValue>;
  body: Buffer | undefined;
  timeoutMs: number;
  maxSize: number;
}

export interface Request extends Omit<Options, "args"> {
  method: string;
  url: URL;
}

function amount(value: LuaValue, what: string): number {
  const number = numberArgument(value, what);
  if (!(number >= 0)) throw new InvalidInput(`${what} must be 0 or more, got ${number}`);
  return number;
}

function readHeader(key: LuaValue, value: LuaValue): [string, string[]] {
  const name = textArgument(key, "a header's name").toLowerCase();
  if (!TOKEN.test(name)) throw new InvalidInput(`${JSON.stringify(name)} is not a valid header name`);
  const lines = (value instanceof LuaTable ? value.list : [value]).map((item) => {
    const line = bytesArgument(item, `the header "${name}"`).toString("latin1");
    if (!HEADER_VALUE.test(line)) throw new InvalidInput(`the header "${name}" cannot hold control characters`);
    return line;
  });
  return [name, lines];
}

/** Merges tables of options, later over earlier. Headers and args merge by name. */
export function readOptions(...layers: LuaValue[]): Options {
  const options: Options = {
    headers: new Map([
      ["user-agent", [`tinysse/${VERSION}`]],
      ["accept", ["*/*"]],
    ]),
    args: new Map(),
    body: undefined,
    timeoutMs: DEFAULT_TIMEOUT_MS,
    maxSize: DEFAULT_MAX_SIZE,
  };
  for (const layer of layers) {
    const table = optional(tableArgument, layer, "the options");
    if (!table) continue;
    const entriesOf = (name: string) => optional(tableArgument, table.get(name), name)?.entries() ?? [];
    for (const [name, value] of entriesOf("headers")) options.headers.set(...readHeader(name, value));
    for (const [name, value] of entriesOf("args")) options.args.set(name, value);
    options.body = optional(bytesArgument, table.get("body"), "body") ?? options.body;
    options.timeoutMs = optional(amount, table.get("timeout"), "timeout") ?? options.timeoutMs;
    options.maxSize = optional(amount, table.get("max_size"), "max_size") ?? options.maxSize;
    const version = optional(textArgument, table.get("version"), "version");
    if (version !== undefined && !HTTP_VERSION.test(version)) {
      throw new InvalidInput(`the version "${version}" is unknown; use one such as HTTP/1.1 or HTTP/2`);
    }
  }
  return options;
}

/** `what` names the URL in errors, which leave its text out because it may hold a secret. */
export function parseUrl(text: string, what: string, base?: URL): URL {
  const url = URL.parse(text, base?.href);
  if (!url) throw new InvalidInput(`${what} is invalid; it must look like http://host/path`);
  if (url.protocol !== "http:" && url.protocol !== "https:") {
    throw new InvalidInput(`${what} must be http or https, got the scheme "${url.protocol.slice(0, -1)}"`);
  }
  return url;
}

/** Moves a user and password from the URL to Basic authentication, unless the header is already set. */
export function moveCredentials({ url, headers }: Request): void {
  if ((url.username || url.password) && !headers.has("authorization")) {
    headers.set("authorization", [`Basic ${percentDecode(`${url.username}:${url.password}`).toString("base64")}`]);
  }
  url.username = "";
  url.password = "";
}

export function buildRequest(methodName: LuaValue, address: LuaValue, { args, ...options }: Options): Request {
  const method = textArgument(methodName, "the method").toUpperCase();
  if (!TOKEN.test(method)) throw new InvalidInput(`${JSON.stringify(method)} is not a valid method`);
  if (options.body?.length && (method === "GET" || method === "HEAD")) {
    throw new InvalidInput(`a ${method} request cannot have a body`);
  }
  const url = parseUrl(textArgument(address, "the URL"), "the URL");
  const form = encodeForm(new LuaTable([], args));
  if (form) url.search = url.search ? `${url.search}&${form}` : form;
  // The client frames the body itself: a wrong length would corrupt the next request on the connection.
  options.headers.delete("content-length");
  options.headers.delete("transfer-encoding");
  return { ...options, method, url };
}
