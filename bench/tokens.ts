// Tokens for the studies that need them.
import { createHmac } from "node:crypto";
import { mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export const KEY = "a key for the benchmarks, and for nothing else";

const encode = (value: object): string => Buffer.from(JSON.stringify(value)).toString("base64url");

export function signToken(claims: object): string {
  const text = `${encode({ alg: "HS256" })}.${encode(claims)}`;
  return `${text}.${createHmac("sha256", KEY).update(text).digest("base64url")}`;
}

/** Writes a token for each subscriber, and gives the file's path. */
export function writeTokens(dir: string, count: number, claimsOf: (number: number) => object): string {
  const path = join(mkdtempSync(join(dir, "tokens-")), "tokens");
  writeFileSync(path, Array.from({ length: count }, (_, number) => signToken(claimsOf(number))).join("\n"));
  return path;
}
