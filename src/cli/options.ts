import { UsageError } from "../base/errors.ts";
import { LOG_FORMATS, LOG_LEVELS } from "../base/log.ts";
import { isLoopback, parseRange } from "../http/addresses.ts";
import { formatAddress } from "../http/listen.ts";
import { grantRule } from "./grant-rule.ts";
import { flagName, type OptionTable, type Parsed, snakeName } from "./parse.ts";
import { retentionRules } from "./retention-rules.ts";
import { storeLocation } from "./store-location.ts";
import {
  address,
  anyText,
  bearerSecret,
  channelPatterns,
  count,
  duration,
  httpUrl,
  listOf,
  nonEmpty,
  oneOf,
  rate,
  size,
  toggle,
  urlPath,
} from "./values.ts";

const HTTP_TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const file = nonEmpty("FILE", "the path of a file");
const jwtKey = nonEmpty("KEY", "a secret of 32 bytes or more, a public key or its path");
const matching = (pattern: RegExp) => (text: string) => (pattern.test(text) ? text : undefined);

/** The server's flags, variables, help, reference page and the Lua `cli` table all derive from this. */
export const SERVER_OPTIONS = {
  listen: {
    group: "Server",
    short: "l",
    kind: address,
    default: "127.0.0.1:1983",
    inLua: true,
    help: "IPv4 address, [IPv6] address or host name, and port. Port 0 picks a free one.",
  },
  logLevel: {
    short: "L",
    kind: oneOf("LEVEL", LOG_LEVELS),
    default: "INFO",
    inLua: true,
    help: "ERROR, WARN, INFO, DEBUG or TRACE. DEBUG adds a line per request.",
  },
  pubPath: {
    short: "P",
    kind: urlPath,
    default: "/sse",
    inLua: true,
    help: "Where publishers POST. A segment :name matches any one segment, a final *name the rest.",
  },
  subPath: {
    short: "S",
    kind: urlPath,
    default: "/sse",
    inLua: true,
    help: "Where subscribers GET, in the same form.",
  },
  logFormat: {
    kind: oneOf("FORMAT", LOG_FORMATS),
    default: "text",
    help: "text, or json for an object per line with time, level and message.",
  },
  maxBodySize: { short: "m", kind: size, default: "64KB", help: "Largest publish body, or message in a pipe." },
  pipeTimeout: { kind: duration, default: "5m", help: "Silence after which a pipe is broken off. 0s is unlimited." },

  keepAlive: {
    group: "Streams",
    short: "k",
    kind: duration,
    default: "60s",
    inLua: true,
    help: "Silence after which a stream gets a comment. 0s turns it off.",
  },
  keepAliveText: { short: "K", kind: anyText, default: "keep-alive", inLua: true, help: "The text of that comment." },
  timeout: { short: "t", kind: duration, default: "5m", inLua: true, help: "Lifetime of a stream. 0s is unlimited." },
  timeoutRetry: {
    short: "r",
    kind: duration,
    default: "0s",
    inLua: true,
    help: "How long a client should wait before it reconnects after that.",
  },
  timeoutJitter: { kind: duration, default: "0s", help: "Lengthens each lifetime by a random part of this." },
  capacity: {
    short: "c",
    kind: count,
    default: "256",
    inLua: true,
    help: "Messages that may wait for a subscriber whose socket is full.",
  },
  maxBufferSize: {
    kind: size,
    default: "256MB",
    help: "All waiting messages together, replays included. Past it, the subscribers furthest behind count as slow.",
  },

  store: {
    group: "History",
    kind: storeLocation,
    secret: true,
    emptyIsUnset: true,
    help: "Keeps messages so that subscribers can resume: memory, the path of a SQLite file, or a redis://, rediss://, valkey://, valkeys:// or redis+sentinel:// URL.",
  },
  retain: { kind: duration, default: "1h", help: "Age at which a stored message may be dropped." },
  retainFor: {
    kind: retentionRules,
    repeatable: true,
    help: "Replaces --retain for matching channels. RULE is an age (30d), a number of messages (500), latest or none. Repeat the flag or give a comma list; the first match counts.",
  },
  retainSize: {
    kind: size,
    default: "256MB",
    help: "Size of the store past which the channels that hold the most lose their oldest messages.",
  },
  storeKey: {
    kind: nonEmpty("PREFIX", "a prefix for Redis keys"),
    default: "tinysse",
    help: "Prefix of the Redis keys.",
  },

  presence: {
    group: "Presence",
    kind: channelPatterns,
    help: "Patterns of the channels that keep a list of their members, such as rooms/*,docs/**.",
  },
  presenceGrace: {
    kind: duration,
    default: "10s",
    help: "How long a user stays a member after their last stream has gone.",
  },

  script: { group: "Script", short: "s", kind: file, inLua: true, help: "Lua file that defines the hooks." },
  scriptData: { kind: anyText, inLua: true, help: "Text for the script, as cli.script_data in startup." },
  scriptTick: { kind: duration, default: "500ms", inLua: true, help: "Pause between calls of tick." },
  scriptTimeout: {
    kind: duration,
    default: "5s",
    help: "Longest a hook may compute without waiting. 0s is unlimited. Loading and startup are exempt.",
  },
  unsafeScript: {
    kind: toggle,
    default: "false",
    inLua: true,
    help: "Gives the script C modules and the whole debug library.",
  },
  watch: { kind: toggle, default: "false", help: "Reloads the script when it, or a file that it loads, is saved." },

  publishKey: {
    group: "Authentication",
    kind: bearerSecret,
    secret: true,
    help: "Publishing needs this key as a bearer token, or a JWT that allows it.",
  },
  jwtKey: {
    kind: jwtKey,
    secret: true,
    help: "A secret of 32 bytes or more, or a public key (PEM, base64, JWK or key set) or its path. Publishing and subscribing need a token.",
  },
  jwksUrl: { kind: httpUrl, secret: true, help: "The same, with the keys of an identity provider." },
  jwtIssuer: { kind: nonEmpty("TEXT", "an issuer"), help: "What a token's iss must be." },
  jwtAudience: { kind: nonEmpty("TEXT", "an audience"), help: "What a token's aud must hold." },
  jwtLeeway: {
    kind: duration,
    default: "5s",
    help: "How far in the future a token's nbf and iat may be. exp is exact.",
  },
  jwtGrant: {
    kind: grantRule,
    repeatable: true,
    help: "A grant for every valid token, such as subscribe=users/{sub}/**. ACTION is subscribe, publish or end, and {name} is a claim.",
  },
  publicChannels: {
    kind: channelPatterns,
    help: 'Patterns that anyone may subscribe to without a token. Two quotes, "", name the default channel.',
  },

  mercure: {
    group: "Mercure",
    kind: toggle,
    default: "false",
    help: "Serves the Mercure protocol at /.well-known/mercure. Without --store, it means --store memory.",
  },
  mercurePublisherKey: {
    kind: jwtKey,
    secret: true,
    help: "Like --jwt-key, which is its default, for Mercure's publishers. MERCURE_PUBLISHER_JWT_KEY works too.",
  },
  mercureSubscriberKey: {
    kind: jwtKey,
    secret: true,
    help: "The same for its subscribers. MERCURE_SUBSCRIBER_JWT_KEY works too.",
  },
  mercureAnonymous: {
    kind: toggle,
    default: "false",
    help: "Lets anyone subscribe to public updates without a token.",
  },
  mercureUrl: {
    kind: { ...httpUrl, parse: (text: string) => httpUrl.parse(text) && text },
    help: "The hub's public URL: the audience of a 1.0 token, and the base of relative URL patterns and topics.",
  },
  mercureCookie: {
    kind: { hint: "NAME", takes: "the name of a cookie", parse: matching(HTTP_TOKEN) },
    help: "The cookie with a subscriber's token, in place of Mercure's own two.",
  },

  maxSubscribers: { group: "Limits and transport", kind: count, help: "Most streams on this node." },
  maxSubscribersPerIp: { kind: count, help: "Most streams from one client address." },
  publishRate: { kind: rate, help: "Messages per client address, such as 100/s or 500/5m." },
  trustedProxies: {
    kind: listOf("addresses or CIDR ranges such as 10.0.0.0/8", parseRange),
    help: "Addresses or CIDR ranges whose X-Forwarded-For is believed.",
  },
  tlsCert: { kind: file, help: "PEM certificate chain. Serves HTTPS, with HTTP/2." },
  tlsKey: { kind: file, help: "PEM private key of that certificate." },
  reusePort: { kind: toggle, default: "false", help: "Lets several processes share the port." },

  adminListen: {
    group: "Admin",
    kind: address,
    help: "Opens a second port for health, metrics, the dashboard and the control API.",
  },
  adminToken: {
    kind: bearerSecret,
    secret: true,
    help: "Guards that port, as a bearer token or as the password of the login prompt. Required beyond loopback.",
  },

  serveStaticDir: {
    group: "Static files",
    short: "D",
    kind: nonEmpty("DIR", "the path of a folder"),
    inLua: true,
    help: "Folder to serve.",
  },
  serveStaticPath: { short: "U", kind: urlPath, default: "/", inLua: true, help: "URL prefix of that folder." },

  corsAllowOrigin: {
    group: "CORS",
    kind: listOf("origins such as https://example.com, or *", matching(/^[!-~]+$/)),
    default: "*",
    help: "Origins whose pages may read responses.",
  },
  corsAllowMethods: {
    kind: listOf("HTTP methods, or *", matching(HTTP_TOKEN)),
    default: "GET, HEAD, POST",
    help: "Methods that those pages may use.",
  },
  corsAllowHeaders: {
    kind: listOf("header names, or *", matching(HTTP_TOKEN)),
    help: "Headers that they may send, or *. By default, any.",
  },
  corsAllowCredentials: {
    kind: toggle,
    default: "false",
    help: "Lets them send cookies. Origins must then be listed, and no list may be given as *.",
  },
  corsMaxAge: { kind: duration, default: "0s", help: "How long a browser may cache a preflight answer." },
} satisfies OptionTable;

export type ServerOptions = Parsed<typeof SERVER_OPTIONS>;

/** Options that would do nothing without one of some others. */
const NEEDS: Partial<Record<keyof ServerOptions, (keyof ServerOptions)[]>> = {
  watch: ["script"],
  jwtIssuer: ["jwtKey", "jwksUrl", "mercure"],
  jwtAudience: ["jwtKey", "jwksUrl", "mercure"],
  jwtGrant: ["jwtKey", "jwksUrl"],
  publicChannels: ["jwtKey", "jwksUrl"],
  tlsCert: ["tlsKey"],
  tlsKey: ["tlsCert"],
  adminToken: ["adminListen"],
  mercurePublisherKey: ["mercure"],
  mercureSubscriberKey: ["mercure"],
  mercureAnonymous: ["mercure"],
  mercureUrl: ["mercure"],
  mercureCookie: ["mercure"],
};

/** Refuses options that are each valid but contradict one another. */
export function checkConsistency(options: ServerOptions): void {
  for (const list of ["corsAllowOrigin", "corsAllowMethods", "corsAllowHeaders"] as const) {
    if (options.corsAllowCredentials && options[list]?.includes("*")) {
      throw new UsageError(`--cors-allow-credentials cannot be combined with * in ${flagName(list)}; list the values`);
    }
  }
  for (const [name, others] of Object.entries(NEEDS)) {
    const value = options[name as keyof ServerOptions];
    const isSet = Array.isArray(value) ? value.length > 0 : value;
    if (isSet && !others.some((other) => options[other])) {
      throw new UsageError(`${flagName(name)} needs ${others.map(flagName).join(" or ")}`);
    }
  }
  if (options.jwtKey && options.jwksUrl) throw new UsageError("--jwt-key cannot be combined with --jwks-url");
  if (options.adminListen && !options.adminToken && !isLoopback(options.adminListen.host)) {
    throw new UsageError("--admin-listen beyond loopback needs --admin-token");
  }
}

/** The table that the script's `startup` hook receives. */
export function luaCliTable(options: ServerOptions): Record<string, string | boolean | bigint | undefined> {
  const values: Record<string, unknown> = { ...options, listen: formatAddress(options.listen) };
  const table: OptionTable = SERVER_OPTIONS;
  return Object.fromEntries(
    Object.keys(table)
      .filter((name) => table[name]?.inLua)
      .map((name) => {
        const value = values[name] as string | boolean | number | undefined;
        return [snakeName(name), typeof value === "number" ? BigInt(Math.floor(value)) : value];
      }),
  );
}
