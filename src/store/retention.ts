import { covers } from "../sse/channel.ts";

/** What a channel keeps. Under `latest` and `none`, a message that the rule itself removes is no loss. */
export type Rule =
  { keeps: "age"; ms: number } | { keeps: "count"; count: number } | { keeps: "latest" } | { keeps: "none" };

export interface ChannelRule {
  pattern: string;
  rule: Rule;
}

export interface Retention {
  retain: number;
  /** Holds for all channels together, whatever their rules. */
  retainSize: number;
  /** The first that matches a channel replaces `retain` for it. */
  retainFor: readonly ChannelRule[];
}

export function ruleFor({ retain, retainFor }: Retention, channel: string): Rule {
  return retainFor.find(({ pattern }) => covers(pattern, channel))?.rule ?? { keeps: "age", ms: retain };
}
