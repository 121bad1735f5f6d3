import { hostname } from "node:os";
import { compareNames } from "../base/text.ts";
import { VERSION } from "../base/version.ts";
import type { Hub } from "../hub/hub.ts";
import type { Stream } from "../hub/stream.ts";
import type { Presence } from "../presence/presence.ts";
import { covers, hasWildcard, MAX_PATTERNS } from "../sse/channel.ts";
import { displayName, isTopicChannel } from "../sse/topic.ts";
import { spreadRetry } from "../sse/wire.ts";

/** What one node lists of a user's streams. */
const MAX_STREAMS = 1000;
const MAX_LISTED_CHARACTERS = 256 * 1024;

/** Ends a stream that has lost its right to what it still waits for. */
export function turnOut(stream: Stream, comment: string): void {
  // One that does not read would never get its farewell.
  if (stream.output.fullSince && stream.output.lastWriteAt) stream.abort("admin");
  else stream.dismiss("admin", { comment, retry: spreadRetry() });
}

/** What any node may ask of this one. Arguments and results travel as JSON. */
export type Agent = ReturnType<typeof createAgent>;

export function createAgent(hub: Hub, presence: Presence | undefined) {
  const { streams } = hub;
  const onChannels = (user: string) => streams.ofUser(user).filter(({ patterns }) => !patterns.some(isTopicChannel));
  return {
    describe: () => ({
      host: hostname(),
      version: VERSION,
      subscribers: streams.openCount,
      lag: Math.round(hub.store?.lagMs ?? 0),
    }),

    isOnline: (user: string): boolean => streams.ofUser(user).length > 0,

    streamsOf(user: string) {
      const all = streams.ofUser(user);
      const listed: { channels: readonly string[]; since: string }[] = [];
      let characters = 0;
      for (const stream of all.slice(0, MAX_STREAMS)) {
        characters += stream.patterns.join().length;
        if (characters > MAX_LISTED_CHARACTERS) break;
        const age = performance.now() - (streams.openedAt(stream) as number);
        listed.push({ channels: stream.patterns.map(displayName), since: new Date(Date.now() - age).toISOString() });
      }
      return { listed, total: all.length };
    },

    disconnect(user: string): number {
      const all = streams.ofUser(user);
      for (const stream of all) turnOut(stream, "disconnected");
      return all.length;
    },

    join(user: string, pattern: string) {
      const all = onChannels(user);
      const hasRoom = (patterns: readonly string[]): boolean => patterns.length < MAX_PATTERNS;
      const able = all.filter(({ patterns }) => patterns.includes(pattern) || hasRoom(patterns));
      for (const stream of able) {
        stream.impose(pattern, (old) => (old.includes(pattern) || !hasRoom(old) ? old : [...old, pattern]));
      }
      return { joined: able.length, full: all.length - able.length };
    },

    leave(user: string, pattern: string): number {
      const all = onChannels(user);
      for (const stream of all) stream.impose(pattern, (old) => old.filter((each) => !covers(pattern, each)));
      presence?.cutGrace(user, pattern);
      return all.length;
    },

    /** The first `limit` channels from `from` on that a stream has by name. */
    channelsInUse(pattern: string, from: string, limit: number): string[] {
      const isWanted = (name: string): boolean =>
        !hasWildcard(name) && compareNames(name, from) >= 0 && covers(pattern, name);
      return [...streams.patterns().filter(isWanted)].sort(compareNames).slice(0, limit);
    },

    countSubscribers: (channels: string[]): number[] => channels.map((name) => streams.audienceOf(name).length),

    forgetHistory: (channel: string): void => hub.forgetHistory(channel),
  };
}
