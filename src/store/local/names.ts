import { MAX_CHANNEL_BYTES } from "../../sse/channel.ts";

/** Sorts after whatever a channel's name can go on with. */
export const PAST_ALL_NAMES = "\u{10ffff}".repeat(Math.ceil((MAX_CHANNEL_BYTES + 1) / 4));

/** Names that begin with this are no channels, and no pattern matches them. */
export const OTHER_NAMESPACE = ",";
