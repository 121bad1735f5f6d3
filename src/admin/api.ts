// What the admin port and its page say to each other. Types only, since both sides import it.

export interface Snapshot {
  /** Milliseconds since 1970. */
  time: number;
  version: string;
  uptimeSeconds: number;
  isReady: boolean;
  subscribers: number;
  /** Absent until there are two readings to compare. `cpu` is in cores. */
  perSecond?: { published: number; delivered: number; cpu: number };
  gaps: number;
  bufferedBytes: number;
  residentBytes: number;
  store?: { isAvailable: boolean; lagMs: number };
  channels: ChannelRow[];
  /** Messages per second on channels beyond those that are counted. */
  uncountedPerSecond: number;
  hookErrors: { hook: string; text: string; time: number; count: number }[];
}

export interface ChannelRow {
  name: string;
  perSecond: number;
  subscribers: number;
}

export interface ShownMessage {
  channel: string;
  id?: string;
  event?: string;
  data?: string;
  comment?: string;
}

export interface TailMessage extends ShownMessage {
  time: number;
}

export interface ChannelView {
  /** Absent if --presence does not name the channel. */
  members?: { user: string; info?: unknown }[];
  /** Newest first. Absent without a store. */
  messages?: ShownMessage[];
}

export interface TailBatch {
  messages: TailMessage[];
  /** Messages after these that matched too, but were over the rate. */
  skipped: number;
}

export type FeedEvent = { snapshot: Snapshot } | { tail: TailBatch };

export interface ConnectionRow {
  id: number;
  address: string;
  /** The first few of `channelCount`. */
  channels: string[];
  channelCount: number;
  ageSeconds: number;
  backlog: number;
  backlogBytes: number;
  /** Present while its socket is full. */
  stalledSeconds?: number;
}

export interface ConnectionList {
  /** How many match the filter. */
  total: number;
  /** The slowest of them. */
  rows: ConnectionRow[];
}
