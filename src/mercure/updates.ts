import { checked, InvalidInput } from "../base/errors.ts";
import type { Draft } from "../hub/hooks.ts";
import type { Hub, Publisher, Receipt } from "../hub/hub.ts";
import { StoredOrigin } from "../hub/stored-pub.ts";
import { asIri, type Copy, channelOfTopic, findTopicFault, MAX_TOPICS, type Update } from "../sse/topic.ts";
import { asHeaderValue } from "../store/record.ts";
import type { TopicUrls } from "./topic-urls.ts";

/** Files updates in the log: one copy under each topic, so that a replay finds it by any of them. */
export class Updates {
  constructor(
    private readonly hub: Hub,
    private readonly urls: TopicUrls,
  ) {}

  /** Throws unless an update may have these topics. */
  check(topics: readonly string[]): void {
    if (topics.length === 0) throw new InvalidInput('an update needs a "topic"');
    if (topics.length > MAX_TOPICS) throw new InvalidInput(`an update has at most ${MAX_TOPICS} topics`);
    for (const topic of topics) {
      checked(topic, findTopicFault);
      if (topic === "*") throw new InvalidInput("the topic * is a selector; an update names its topics");
      if (this.urls.isReserved(topic))
        throw new InvalidInput(`the topic ${JSON.stringify(topic)} is reserved for the hub`);
    }
  }

  /** Its topics have passed `check`. The receipt has the update's one id. */
  async publish({ message, origin }: Draft, key?: string, publisher?: Publisher): Promise<Receipt> {
    const { topics: given, isPrivate } = message.update as Update;
    const topics = given.length > 1 ? [...new Set(given)] : given;
    const ownId = asHeaderValue(message.id ?? "") ? message.id : undefined;
    const { event, data = "", comment, retry } = message;
    const places = this.placesOf(topics);
    const drafts = places.map(({ name, at, isAlias }, index) => {
      const later = places.length - 1 - index;
      const copy: Copy = { at, isAlias, later, ownId: later > 0 ? ownId : undefined };
      const id = later > 0 ? undefined : ownId;
      return {
        message: {
          channel: channelOfTopic(name),
          id,
          event,
          data,
          comment,
          retry,
          update: { topics, isPrivate, copy },
        },
        origin: index === 0 ? origin : origin && new StoredOrigin(origin.serialize()),
      };
    });
    const receipt = await this.hub.publish(drafts, key, publisher);
    const id = receipt.ids?.at(-1) as string;
    return { ...receipt, ids: [ownId === undefined ? asIri(id) : id] };
  }

  private placesOf(topics: readonly string[]): { name: string; at: number; isAlias?: true }[] {
    const places = [];
    for (const [at, name] of topics.entries()) {
      const alias = this.urls.aliasOf(name);
      places.push({ name, at });
      if (alias !== undefined) places.push({ name: alias, at, isAlias: true as const });
    }
    return places;
  }
}
