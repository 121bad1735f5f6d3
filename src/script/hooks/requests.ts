// A request crosses into Lua as one string, which lua/runtime/requests.lua reads on demand. It holds method, uri, path,
// query, ip, port, channels and claims, each ended by NUL, and then LF, name, CR and value for each header.
// Each channel follows a comma. In their place may be topics, which each follow byte 1.
import { NOT_ASCII } from "../../base/text.ts";
import type { RequestInfo } from "../../hub/hooks.ts";
import { Latin1 } from "../vm/values.ts";

function bytesOf(text: string): string {
  return NOT_ASCII.test(text) ? Buffer.from(text).toString("latin1") : text;
}

function packHead({ method, uri, path, query, addr, channels, topics, claims }: RequestInfo): string {
  const wanted = topics ? `\x01${topics.join("\x01")}` : channels ? `,${channels.join()}` : "";
  // In JSON, a line break can only be white space.
  const extras = `${wanted}\0${claims?.replace(/[\r\n]/g, " ") ?? ""}`;
  return `${method}\0${uri}\0${path}\0${query}\0${addr.ip}\0${addr.port}\0${extras}\0`;
}

function packHeaders(headers: RequestInfo["headers"]): string {
  let packed = "";
  for (const name in headers) packed += `\n${name}\r${headers[name]}`;
  return packed;
}

export function packRequest(request: RequestInfo): Latin1 {
  return new Latin1(bytesOf(packHead(request)) + packHeaders(request.headers));
}

const isLine = (value: unknown): boolean => typeof value === "string" && !/[\0\r\n]/.test(value);

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Packs the `req` of a stored `pub`, unless a script has given it another shape than a request's. */
export function packStoredRequest(req: unknown): Latin1 | undefined {
  if (!isRecord(req)) return undefined;
  const { method, uri, path, query, headers, addr, claims } = req;
  const claimsText = Array.isArray(claims) && claims[0] === "json" ? String(claims[1]) : undefined;
  if (Object.keys(req).length !== (claimsText ? 7 : 6) || !isRecord(addr) || !isRecord(headers)) return undefined;
  if (Object.keys(addr).length !== 2 || !Number.isSafeInteger(addr.port)) return undefined;
  if (![method, uri, path, query, addr.ip].every(isLine)) return undefined;
  for (const name in headers) if (!isLine(name) || !isLine(headers[name])) return undefined;
  const request = { method, uri, path, query, headers, addr, claims: claimsText } as RequestInfo;
  return new Latin1(bytesOf(packHead(request) + packHeaders(request.headers)));
}
