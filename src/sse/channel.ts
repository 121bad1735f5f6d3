import { isTopicChannel } from "./topic.ts";

/** The channel of messages that name none. No pattern matches it. */
export const DEFAULT_CHANNEL = "";
export const MAX_CHANNEL_BYTES = 255;
export const MAX_PATTERNS = 100;

export const ONE_SEGMENT = "*";
export const REST = "**";

const EVERYDAY_NAME = /^[\w.:@~-]+(?:\/[\w.:@~-]+)*$/;

/** Tells at little cost that a text is a channel's name, and the same in a URL. Others may be too. */
export function isEverydayName(text: string): boolean {
  return text.length <= MAX_CHANNEL_BYTES && EVERYDAY_NAME.test(text);
}

export function hasWildcard(pattern: string): boolean {
  return pattern.includes("*");
}

/** Tells whether a pattern stands for one channel that has a name. */
export function isName(pattern: string): boolean {
  return pattern !== DEFAULT_CHANNEL && !hasWildcard(pattern) && !isTopicChannel(pattern);
}

/** Says why a text is neither a channel's name nor a pattern, or nothing if it is one. */
export function findPatternFault(pattern: string): string | undefined {
  if (pattern === DEFAULT_CHANNEL || isEverydayName(pattern)) return undefined;
  if (Buffer.byteLength(pattern) > MAX_CHANNEL_BYTES) return `a channel has at most ${MAX_CHANNEL_BYTES} bytes`;
  const fault = (rule: string): string => `the channel ${JSON.stringify(pattern)} ${rule}`;
  if (!pattern.isWellFormed()) return fault("is not valid Unicode text");
  if (/[,\p{Cc}]/u.test(pattern)) return fault("holds a comma or a control character");
  if (/^\/|\/\/|\/$/.test(pattern)) return fault("has an empty segment");
  if (/[^/*]\*|\*[^/*]|\*\*./s.test(pattern))
    return fault("may have * only as a whole segment, and ** only as the last");
  return undefined;
}

/** Says why a message cannot be published to a channel, or nothing if it can. */
export function findChannelFault(channel: string): string | undefined {
  const fault = findPatternFault(channel);
  if (fault || !hasWildcard(channel)) return fault;
  return `the channel ${JSON.stringify(channel)} is a pattern; a message goes to one channel`;
}

/** Tells whether every channel that `inner` matches is matched by `outer`. A plain name matches itself alone. */
export function covers(outer: string, inner: string): boolean {
  if (outer === inner) return true;
  if (inner === DEFAULT_CHANNEL || !hasWildcard(outer)) return false;
  if (isTopicChannel(outer)) return inner.length > 1 && inner.startsWith(outer.slice(0, -1));
  if (isTopicChannel(inner)) return false;
  const [wanted, given] = [outer.split("/"), inner.split("/")];
  for (const [index, segment] of wanted.entries()) {
    const other = given[index];
    if (other === undefined) return false;
    if (segment === REST) return true;
    if (other === REST || (segment !== ONE_SEGMENT && segment !== other)) return false;
  }
  return wanted.length === given.length;
}

export function anyCovers(patterns: readonly string[], inner: string): boolean {
  return patterns.some((pattern) => covers(pattern, inner));
}

/** What every channel that a pattern matches begins with. */
export function literalBeginning(pattern: string): string {
  const wildcard = pattern.indexOf("*");
  return wildcard < 0 ? pattern : pattern.slice(0, wildcard);
}

/** The pattern that matches just the channels that both match, if there are any. */
export function intersect(a: string, b: string): string | undefined {
  if (a === DEFAULT_CHANNEL || b === DEFAULT_CHANNEL) return a === b ? a : undefined;
  if (isTopicChannel(a) || isTopicChannel(b)) return covers(a, b) ? b : covers(b, a) ? a : undefined;
  const [left, right] = [a.split("/"), b.split("/")];
  const common: string[] = [];
  for (const [index, one] of left.entries()) {
    const other = right[index];
    if (other === undefined) return undefined;
    if (one === REST || other === REST) return [...common, ...(one === REST ? right : left).slice(index)].join("/");
    if (one !== other && one !== ONE_SEGMENT && other !== ONE_SEGMENT) return undefined;
    common.push(one === ONE_SEGMENT ? other : one);
  }
  return left.length === right.length ? common.join("/") : undefined;
}
