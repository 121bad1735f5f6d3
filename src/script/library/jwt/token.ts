import { answersTo } from "../../../base/keys/key.ts";
import { decodeStrictly } from "../../../base/text.ts";
import { LuaTable, type LuaValue } from "../../vm/values.ts";
import { tryBase64Url } from "../base64/codec.ts";
import { decodeJson } from "../json/decode.ts";
import { encodeJson } from "../json/encode.ts";
import type { Key } from "./keys.ts";

/** The values that a token may have. An absent list allows any. */
export interface Expected {
  issuer?: string[];
  audience?: string[];
  algorithms?: string[];
}

const MALFORMED = "malformed token";

export function signToken(claims: LuaTable, key: Key, algorithm: string): string {
  const parts = [JSON.stringify({ alg: algorithm, typ: "JWT", kid: key.id }), encodeJson(claims)];
  const signed = parts.map((part) => Buffer.from(part).toString("base64url")).join(".");
  return `${signed}.${key.sign(algorithm, Buffer.from(signed)).toString("base64url")}`;
}

function readObject(bytes: Buffer): LuaTable | undefined {
  try {
    const value = decodeJson(decodeStrictly(bytes));
    return value instanceof LuaTable && !value.isArray ? value : undefined;
  } catch {
    return undefined;
  }
}

function allows(allowed: string[] | undefined, values: LuaValue[]): boolean {
  return !allowed || allowed.some((value) => values.includes(value));
}

function faultOf(claims: LuaTable, expected: Expected): string | undefined {
  const times = ["exp", "nbf", "iat"].map((name) => claims.get(name));
  if (times.some((time) => !["undefined", "bigint", "number"].includes(typeof time))) return MALFORMED;
  const [expires = Number.POSITIVE_INFINITY, notBefore = Number.NEGATIVE_INFINITY] = times;
  const now = Date.now() / 1000;
  if (now >= Number(expires)) return "token expired";
  if (now < Number(notBefore)) return "token not yet valid";
  if (!allows(expected.issuer, [claims.get("iss")])) return "wrong issuer";
  const audience = claims.get("aud");
  if (!allows(expected.audience, audience instanceof LuaTable ? audience.list : [audience])) return "wrong audience";
  return undefined;
}

/** Gives the claims, or the reason to refuse the token. */
export function verifyToken(token: string, keys: Key[], expected: Expected): LuaTable | string {
  const parts = token.split(".", 4);
  if (parts.length !== 3 || token.includes("=")) return MALFORMED;
  const [head, body, signature] = parts.map(tryBase64Url);
  const header = head && readObject(head);
  if (!header || !body || !signature) return MALFORMED;

  const algorithm = keys.flatMap((key) => key.algorithms).find((name) => name === header.get("alg"));
  if (!algorithm || !allows(expected.algorithms, [algorithm])) return "algorithm not allowed";
  if (header.get("crit") !== undefined) return "unsupported critical header";
  const signed = Buffer.from(token.slice(0, token.lastIndexOf(".")));
  const fitting = keys.filter((key) => key.algorithms.includes(algorithm) && answersTo(key, header.get("kid")));
  if (!fitting.some((key) => key.verify(algorithm, signed, signature))) return "invalid signature";

  const claims = readObject(body);
  return claims ? (faultOf(claims, expected) ?? claims) : MALFORMED;
}
