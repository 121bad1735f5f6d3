/** Says which topics a subscriber wants, or which a token covers. */
export interface Selector {
  /** Patterns of the log. Every topic that it matches is filed under one of them. */
  readonly patterns: readonly string[];
  /** It matches a topic as a URL, and so looks for one that is oddly spelled under its alias. */
  readonly readsUrls?: true;
  /** About how many steps it takes for each character of a topic, at worst. */
  readonly cost: number;
  matches(topic: string): boolean;
}
