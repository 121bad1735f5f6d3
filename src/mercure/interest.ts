import type { Sieve } from "../hub/stream.ts";
import type { Copy, Update } from "../sse/topic.ts";
import type { Selector } from "./selectors/selector.ts";
import type { TopicUrls } from "./topic-urls.ts";

/** What one subscriber wants and may have. Of an update's copies, it takes the one under the first topic that it wants. */
export class Interest implements Sieve {
  private grants: readonly Selector[] = [];

  constructor(
    private readonly selectors: readonly Selector[],
    private readonly urls: TopicUrls,
  ) {}

  /** Until this is called, it admits no private update. */
  grant(grants: readonly Selector[]): void {
    this.grants = grants;
  }

  admits({ topics, isPrivate, copy }: Update): boolean {
    const { at, isAlias = false } = copy as Copy;
    const topic = topics[at] as string;
    const selector = this.selectorFor(topic);
    if (!selector || isAlias !== (selector.readsUrls === true && this.urls.aliasOf(topic) !== undefined)) return false;
    for (let earlier = 0; earlier < at; earlier++) if (this.selectorFor(topics[earlier] as string)) return false;
    return !isPrivate || topics.some((each) => this.grants.some((grant) => grant.matches(each)));
  }

  private selectorFor(topic: string): Selector | undefined {
    for (const selector of this.selectors) if (selector.matches(topic)) return selector;
    return undefined;
  }
}
