// What the control API tells. Types only, since the dashboard's page imports them too.

export interface UserReport {
  user: string;
  online: boolean;
  streams: { node: string; channels: readonly string[]; since: string }[];
  /** Present if the user has too many streams to list. */
  unlisted?: number;
}

export interface ChannelReport {
  channel: string;
  subscribers: number;
  members: number;
  messages: number;
  bytes: number;
  ended: boolean;
}

export interface NodeReport {
  node: string;
  host: string;
  version: string;
  subscribers: number;
  /** In milliseconds. */
  lag: number;
}
