import {
  CREDENTIAL_HEADERS,
  queryWithoutToken,
  type StoredValue,
  storedBytes,
  uriWithoutToken,
} from "../../hub/stored-pub.ts";
import { decodeJson } from "../library/json/decode.ts";
import { LuaTable, type LuaValue, Opaque } from "../vm/values.ts";

function encodeTable({ list, fields, isArray }: LuaTable): StoredValue {
  if (list.length > 0 || isArray || !fields.keys().every((key) => typeof key === "string")) {
    return ["table", list.map(encode), [...fields].map((pair) => pair.map(encode)), isArray];
  }
  const record: Record<string, StoredValue> = Object.create(null);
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

export function decodePub(text: string): LuaValue {
  return decode(JSON.parse(text));
}
