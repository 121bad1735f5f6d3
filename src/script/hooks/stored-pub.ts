import type { RequestInfo } from "../../hub/hooks.ts";
import {
  CREDENTIAL_HEADERS,
  queryWithoutToken,
  type StoredValue,
  serializeRequest,
  storedBytes,
  uriWithoutToken,
} from "../../hub/stored-pub.ts";
import { decodeJson } from "../library/json/decode.ts";
import { type Latin1, LuaTable, type LuaValue, Opaque } from "../vm/values.ts";
import { packStoredRequest } from "./requests.ts";

function encodeTable({ list, fields, isArray }: LuaTable): StoredValue {
  if (list.length > 0 || isArray || !fields.keys().every((key) => typeof key === "string")) {
    return ["table", list.map(encode), [...fields].map((pair) => pair.map(encode)), isArray];
  }
  // JSON.stringify is much quicker with an ordinary object, in which this one key would not be kept.
  const record: Record<string, StoredValue> = fields.has("__proto__") ? Object.create(null) : {};
  for (const [key, value] of fields) record[key as string] = encode(value);
  return record;
}

function encode(value: LuaValue): StoredValue {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : ["integer", `${value}`];
  if (typeof value === "number") return ["float", Object.is(value, -0) ? "-0" : `${value}`];
  if (value === undefined || value instanceof Opaque) return ["nil"];
  if (value instanceof Uint8Array) return storedBytes(value);
  return value instanceof LuaTable ? encodeTable(value) : value;
}

function decode(value: StoredValue): LuaValue {
  if (typeof value === "number") return BigInt(value);
  if (typeof value !== "object" || value === null) return value;
  if (!Array.isArray(value)) {
    return new LuaTable([], new Map(Object.entries(value).map(([key, field]) => [key, decode(field)])));
  }
  const [kind, content, pairs, isArray] = value;
  if (kind === "integer") return BigInt(content as string);
  if (kind === "float") return Number(content);
  if (kind === "bytes") return Uint8Array.fromBase64(content as string);
  if (kind === "json") return decodeJson(content as string);
  if (kind !== "table") return undefined;
  const fields = (pairs as [StoredValue, StoredValue][]).map(([key, field]) => [decode(key), decode(field)] as const);
  return new LuaTable((content as StoredValue[]).map(decode), new Map(fields), isArray === true);
}

function removeCredentials(req: LuaTable): void {
  const [headers, query, uri] = [req.get("headers"), req.get("query"), req.get("uri")];
  if (headers instanceof LuaTable) for (const name of CREDENTIAL_HEADERS) headers.fields.delete(name);
  if (typeof query === "string") req.fields.set("query", queryWithoutToken(query));
  if (typeof uri === "string") req.fields.set("uri", uriWithoutToken(uri));
}

/** A `pub` as a store keeps it: every plain value exactly, and no credentials. */
export function encodePub(pub: LuaTable): string {
  const req = pub.get("req");
  if (req instanceof LuaTable) removeCredentials(req);
  return JSON.stringify(encode(pub));
}

/** The same for a `pub` whose `req` is the request as it came, which is not among its `fields`. */
export function encodePubWith(request: RequestInfo, fields: LuaTable): string {
  const encoded = encodeTable(fields);
  const alone = serializeRequest(request);
  if (Array.isArray(encoded)) {
    (encoded[2] as StoredValue[]).push(["req", JSON.parse(alone).req]);
    return JSON.stringify(encoded);
  }
  return fields.fields.size === 0 ? alone : `${alone.slice(0, -1)},${JSON.stringify(encoded).slice(1)}`;
}

/** Gives the fields, and apart from them a `req` that has the usual shape. */
export function decodePub(text: string): { fields: LuaValue; request?: Latin1 } {
  const stored = JSON.parse(text);
  const request = packStoredRequest(stored.req);
  if (request) stored.req = undefined;
  return { fields: decode(stored), request };
}
