import { existsSync, statSync } from "node:fs";
import { parseRedisUrl } from "../store/redis/address.ts";
import type { ValueKind } from "./values.ts";

const REDIS_SPELLINGS =
  "redis://[user:password@]host[:port][/db] (also rediss://, valkey:// and valkeys://) or redis+sentinel://host:port,…/master";

const WINDOWS_PATH = /^[a-z]:[\\/]/i;
const STRAY_SPACE = /^\s|\s$|[\r\n]/;
const SQLITE_URL = /^(sqlite3?|file):/i;
const ADDRESSES = [
  /:\/\//,
  // A scheme whose "://" is mistyped.
  /^[a-z][a-z\d+]+:\//i,
  /^(redis|valkey)s?(\+\w+)?(:|\/\/)/i,
  SQLITE_URL,
  // A port, a login, or a host that is no likely name for a file.
  /^([^/\\]*@)?(\[.+\]|[\w.-]*):\d+($|[/,?])/,
  /^[^/\\]*:.*@/,
  /^(localhost|\d+(\.\d+){3}|\[[\da-f:.]+\])$/i,
  // A connection string of settings.
  /(^|[\s;,])(host|server|password)=/i,
];

const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile();
const looksLikeAddress = (text: string): boolean =>
  !WINDOWS_PATH.test(text) && ADDRESSES.some((form) => form.test(text));

/** An address taken for a path would quietly give each node a SQLite file of its own. */
export const storeLocation: ValueKind<string> = {
  hint: "WHERE",
  takes: `memory, the path of a SQLite file, ${REDIS_SPELLINGS}`,
  parse: (text) =>
    text && (isFile(text) || (!STRAY_SPACE.test(text) && (parseRedisUrl(text) || !looksLikeAddress(text))))
      ? text
      : undefined,
  explain(text) {
    if (STRAY_SPACE.test(text)) return "it has a line break, or white space at an end";
    if (SQLITE_URL.test(text)) return "for SQLite, give the file's path alone, such as events.db";
    if (!text || text.includes("://")) return undefined;
    // Only a bare host and port is repeated, since anything more may hold a password.
    const isBare = !text.includes("@") && parseRedisUrl(`redis://${text}`);
    const spelling = isBare ? `redis://${text}` : REDIS_SPELLINGS;
    return `this looks like an address, and no file has that name. For Redis, write ${spelling}; for a new SQLite file, begin its path with ./`;
  },
};
