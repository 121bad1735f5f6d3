import { isIPv4, isIPv6 } from "node:net";
import { A_DURATION, parseDuration } from "../base/duration.ts";
import type { Rate } from "../http/limits/publish-rate.ts";
import type { ListenAddress } from "../http/listen.ts";
import { DEFAULT_CHANNEL, findPatternFault } from "../sse/channel.ts";

/** A kind of option value. `parse` gives undefined for text that is not of the kind. */
export interface ValueKind<T> {
  /** The placeholder in help; a switch has none. */
  hint?: string;
  /** Completes the sentence "--flag takes …". */
  takes: string;
  parse(text: string): T | undefined;
  /** Says what is wrong with a text that `parse` refused, where `takes` would leave the user guessing. */
  explain?(text: string): string | undefined;
  /** A file's path would pass for a value, and be easy to guess. */
  refusesPaths?: true;
}

/** In milliseconds. */
export const duration: ValueKind<number> = { hint: "DURATION", takes: A_DURATION, parse: parseDuration };

/** In bytes. */
export const size: ValueKind<number> = {
  hint: "SIZE",
  takes: "a size such as 512, 64KB or 2MiB",
  parse(text) {
    const [, amount, prefix, binary] = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(i)?)?b?$/i.exec(text.trim()) ?? [];
    const power = prefix ? "kmgt".indexOf(prefix.toLowerCase()) + 1 : 0;
    const exact = Number(amount) * (binary ? 1024 : 1000) ** power;
    const bytes = prefix ? Math.round(exact) : exact;
    return Number.isSafeInteger(bytes) ? bytes : undefined;
  },
};

export const count: ValueKind<number> = {
  hint: "N",
  takes: "a whole number of at least 1",
  parse: (text) => (/^\+?\d+$/.test(text) && Number.isSafeInteger(+text) && +text >= 1 ? +text : undefined),
};

export const toggle: ValueKind<boolean> = {
  takes: "true, false, 1, 0, yes, no, on or off",
  parse(text) {
    if (/^(true|1|yes|on)$/i.test(text)) return true;
    return /^(false|0|no|off)$/i.test(text) ? false : undefined;
  },
};

export const anyText: ValueKind<string> = { hint: "TEXT", takes: "a text", parse: (text) => text };

export function nonEmpty(hint: string, takes: string): ValueKind<string> {
  return { hint, takes, parse: (text) => text || undefined };
}

export function oneOf<T extends string>(hint: string, choices: readonly T[]): ValueKind<T> {
  return {
    hint,
    takes: `one of ${choices.join(", ")}`,
    parse: (text) => choices.find((choice) => choice.toLowerCase() === text.toLowerCase()),
  };
}

export const listItems = (text: string): string[] => text.split(",").flatMap((item) => item.trim() || []);

export function listOf<T>(takes: string, parseItem: (text: string) => T | undefined): ValueKind<T[]> {
  return {
    hint: "LIST",
    takes: `a comma list of ${takes}`,
    parse(text) {
      const items = listItems(text).map((item) => parseItem(item));
      return items.every((item): item is T => item !== undefined) ? items : undefined;
    },
  };
}

export const urlPath: ValueKind<string> = {
  hint: "PATH",
  takes: 'a URL path that starts with "/", has no space, "?" or "#", and has "*name" only as its last segment',
  parse: (text) => (/^\/[^\s?#\0-\x1f]*$/.test(text) && !/\/\*[^/]*\//.test(text) ? text : undefined),
};

export const address: ValueKind<ListenAddress> = {
  hint: "ADDR:PORT",
  takes: "an address and port such as 127.0.0.1:1983, [::1]:1983 or localhost:1983",
  parse(text) {
    const [, ipv6, name = "", port] = /^(?:\[(.+)\]|([\w.-]+)):(\d{1,5})$/.exec(text) ?? [];
    const isHost = ipv6 ? isIPv6(ipv6) : isIPv4(name) || /[a-z]/i.test(name);
    return isHost && Number(port) <= 65535 ? { host: ipv6 ?? name, port: Number(port) } : undefined;
  },
};

export const rate: ValueKind<Rate> = {
  hint: "RATE",
  takes: "a rate such as 100/s, 20/min or 500/5m",
  parse(text) {
    const [, amount = "", period = ""] = /^\s*(\d+)\s*\/\s*(.+)$/.exec(text) ?? [];
    const [messages, ms] = [count.parse(amount), duration.parse(/^\d/.test(period) ? period : `1${period}`)];
    return messages && ms ? { messages, ms } : undefined;
  },
};

export const bearerSecret: ValueKind<string> = {
  hint: "SECRET",
  refusesPaths: true,
  takes: "a secret that is not empty, without control characters or white space at its ends",
  parse: (text) => (text && text === text.trim() && !/\p{Cc}/u.test(text) ? text : undefined),
};

export const httpUrl: ValueKind<URL> = {
  hint: "URL",
  takes: "an http:// or https:// URL",
  parse: (text) => (/^https?:\/\//i.test(text) && URL.parse(text)) || undefined,
};

/** The default channel has no name to type, so two quotes stand for it. */
export const spelledChannel = (text: string): string => (text === '""' ? DEFAULT_CHANNEL : text);

export const channelPatterns: ValueKind<string[]> = listOf("channel names or patterns", (text) =>
  findPatternFault(text) ? undefined : spelledChannel(text),
);
