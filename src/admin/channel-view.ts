import { checked } from "../base/errors.ts";
import type { Viewer } from "../hub/excerpt.ts";
import type { Hub } from "../hub/hub.ts";
import { findChannelFault } from "../sse/channel.ts";
import type { ChannelView } from "./api.ts";
import { abridge } from "./tail.ts";

const RECENT_MESSAGES = 50;

/** A channel's members and newest messages, for the dashboard. An operator sees messages as they are stored. */
export async function viewChannel(hub: Hub, channel: string): Promise<ChannelView> {
  checked(channel, findChannelFault);
  const viewer: Viewer = {
    patterns: [channel],
    start: { past: RECENT_MESSAGES },
    isTurnedAway: false,
    judge: () => true,
  };
  const { roster, store } = hub;
  return {
    members: roster?.tracks(channel) ? JSON.parse(await roster.describe(channel)).members : undefined,
    messages: store && (await hub.excerpt(viewer)).messages.map(abridge).reverse(),
  };
}
