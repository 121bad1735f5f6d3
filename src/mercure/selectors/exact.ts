import { channelOfTopic, topicsBeginning } from "../../sse/topic.ts";
import type { Selector } from "./selector.ts";

/** What `*` stands for, in every kind of selector. */
export const EVERY_TOPIC: Selector = { patterns: [topicsBeginning("")], cost: 0, matches: () => true };

class Exact implements Selector {
  readonly cost = 0;

  constructor(private readonly topic: string) {}

  get patterns(): string[] {
    return [channelOfTopic(this.topic)];
  }

  matches(topic: string): boolean {
    return topic === this.topic;
  }
}

export function exactly(text: string): Selector {
  return text === "*" ? EVERY_TOPIC : new Exact(text);
}
