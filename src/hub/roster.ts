import type { Stream } from "./stream.ts";

/** Presence, as the hub and the routes see it. */
export interface Roster {
  tracks(channel: string): boolean;
  /** The data of a `tinysse:members` event. */
  describe(channel: string): Promise<string>;
  /** Gives a promise if the stream's messages have to wait for its first lists. */
  opened(stream: Stream): Promise<unknown> | undefined;
  /** It has other channels now, or another user. */
  changed(stream: Stream): void;
  left(stream: Stream): void;
}
