import { checked, InvalidInput } from "../base/errors.ts";
import { DEFAULT_CHANNEL, findPatternFault, isEverydayName, MAX_PATTERNS } from "../sse/channel.ts";

const DEFAULT_ONLY = [DEFAULT_CHANNEL];

function decodePattern(encoded: string): string {
  if (isEverydayName(encoded)) return encoded;
  if (encoded === "") throw new InvalidInput("the URL names an empty channel; leave out the trailing slash or comma");
  // An application that escapes a user's text must not be handed a wildcard for it.
  if (/%2a/i.test(encoded)) throw new InvalidInput("a channel's name cannot hold *; a wildcard is not percent-encoded");
  let pattern: string;
  try {
    pattern = decodeURIComponent(encoded);
  } catch {
    throw new InvalidInput(`the channel "${encoded}" is not percent-encoded UTF-8`);
  }
  return checked(pattern, findPatternFault);
}

/** The names and patterns in what follows the subscribe path. */
export function patternsInUrl(channels: string | undefined): readonly string[] {
  if (channels === undefined) return DEFAULT_ONLY;
  const encoded = channels.split(",");
  if (encoded.length > MAX_PATTERNS) throw new InvalidInput(`a stream takes at most ${MAX_PATTERNS} channels`);
  return encoded.map(decodePattern);
}

/** The channel in what follows the publish path. */
export function channelInUrl(channels: string | undefined): string | undefined {
  return channels === undefined ? undefined : decodePattern(channels);
}
