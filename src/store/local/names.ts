import { MAX_TOPIC_BYTES } from "../../sse/topic.ts";

/** Sorts after whatever a channel's name can go on with. */
export const PAST_ALL_NAMES = "\u{10ffff}".repeat(Math.ceil((MAX_TOPIC_BYTES + 1) / 4));

/** No pattern matches this name. The migration from format 1 keeps the id of that format's floor under it. */
export const FLOOR_RECORD = ",";
