// Topics are Mercure's addresses. In the log they are channels whose names no other channel or pattern can spell.
export const MAX_TOPIC_BYTES = 2048;
export const MAX_TOPICS = 100;

const MARK = ",";
/** Stands for a topic's own `*`. No topic holds a control character. */
const STAR = "\x02";

/** What makes a message a Mercure update. The log has a copy of it on the channel of each topic. */
export interface Update {
  topics: string[];
  isPrivate: boolean;
  /** In the log: which copy this is. */
  copy?: Copy;
}

export interface Copy {
  /** The index of its topic. */
  at: number;
  /** It is filed under the topic as a browser would spell that URL. */
  isAlias?: true;
  /** How many copies follow it. All go by the id of the last. */
  later: number;
  /** The publisher's own id, which a store may know only once. */
  ownId?: string;
}

export function isTopicChannel(name: string): boolean {
  return name.startsWith(MARK);
}

export function channelOfTopic(topic: string): string {
  return MARK + topic.replaceAll("*", STAR);
}

/** The pattern of all topics that begin like this. */
export function topicsBeginning(text: string): string {
  return `${channelOfTopic(text)}*`;
}

/** A channel or pattern as a person should see it. */
export function displayName(name: string): string {
  return isTopicChannel(name) ? name.slice(MARK.length).replaceAll(STAR, "*") : name;
}

/** Says why a text is neither a topic nor a selector of topics, or nothing if it is. `what` names it. */
export function findTopicFault(text: string, what = "a topic"): string | undefined {
  if (!text) return `${what} cannot be empty`;
  if (Buffer.byteLength(text) > MAX_TOPIC_BYTES) return `${what} has at most ${MAX_TOPIC_BYTES} bytes`;
  return /[\p{Cc}\p{Cf}\p{Cs}]/u.test(text) ? `${what} cannot hold a control or format character` : undefined;
}

const ID_PREFIX = "urn:tinysse:";

/** Mercure wants the hub's own ids to be IRIs. */
export function asIri(position: string): string {
  return ID_PREFIX + position;
}

export function withoutIriPrefix(id: string): string {
  return id.startsWith(ID_PREFIX) ? id.slice(ID_PREFIX.length) : id;
}
