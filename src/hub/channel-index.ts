import { DEFAULT_CHANNEL, hasWildcard, ONE_SEGMENT, REST } from "../sse/channel.ts";
import { isTopicChannel } from "../sse/topic.ts";
import { type Group, Groups, listOf, NOBODY } from "./groups.ts";

/** A tree of the patterns that have a wildcard, one level for each segment. */
class Branch<T> {
  readonly children = new Map<string, Branch<T>>();
  group?: Group<T>;

  plant([segment, ...rest]: string[], group: Group<T> | undefined): void {
    if (segment === undefined) {
      this.group = group;
      return;
    }
    const child = this.children.get(segment) ?? new Branch();
    child.plant(rest, group);
    if (child.group || child.children.size > 0) this.children.set(segment, child);
    else this.children.delete(segment);
  }

  collect(segments: string[], depth: number, found: (readonly T[])[]): void {
    const segment = segments[depth];
    const group = segment === undefined ? this.group : this.children.get(REST)?.group;
    if (group) found.push(listOf(group));
    if (segment === undefined) return;
    this.children.get(segment)?.collect(segments, depth + 1, found);
    this.children.get(ONE_SEGMENT)?.collect(segments, depth + 1, found);
  }
}

/** The patterns of topics, which all stand for a beginning. */
class Beginnings {
  private readonly known = new Set<string>();
  /** How many there are of each length. */
  private readonly lengths = new Map<number, number>();

  note(pattern: string, isInUse: boolean): void {
    if (this.known.has(pattern) === isInUse) return;
    const count = (this.lengths.get(pattern.length) ?? 0) + (isInUse ? 1 : -1);
    if (isInUse) this.known.add(pattern);
    else this.known.delete(pattern);
    if (count > 0) this.lengths.set(pattern.length, count);
    else this.lengths.delete(pattern.length);
  }

  matching(channel: string): string[] {
    const found: string[] = [];
    for (const length of this.lengths.keys()) {
      const pattern = length <= channel.length + 1 && `${channel.slice(0, length - 1)}*`;
      if (pattern && this.known.has(pattern)) found.push(pattern);
    }
    return found;
  }
}

/** Finds who a channel reaches, at a cost that follows their number. A channel that nobody uses has no entry. */
export class ChannelIndex<T> {
  private readonly groups = new Groups<T>();
  private readonly wildcards = new Branch<T>();
  private beginnings?: Beginnings;
  private lastUnion?: { parts: (readonly T[])[]; union: readonly T[] };

  add(member: T, patterns: readonly string[]): void {
    for (const pattern of patterns) this.plant(pattern, this.groups.add(pattern, member));
  }

  delete(member: T, patterns: readonly string[]): void {
    this.lastUnion = undefined;
    for (const pattern of patterns) this.plant(pattern, this.groups.delete(pattern, member));
  }

  /** The names and patterns that anybody listens to. */
  patterns(): MapIterator<string> {
    return this.groups.names();
  }

  /** Each once. The array never changes. */
  audienceOf(channel = DEFAULT_CHANNEL): readonly T[] {
    const named = this.groups.of(channel);
    if ((this.wildcards.children.size === 0 && !this.beginnings) || channel === DEFAULT_CHANNEL) return named;
    const parts = named.length > 0 ? [named] : [];
    if (!isTopicChannel(channel)) this.wildcards.collect(channel.split("/"), 0, parts);
    else for (const pattern of this.beginnings?.matching(channel) ?? []) parts.push(this.groups.of(pattern));
    if (parts.length <= 1) return parts[0] ?? NOBODY;
    const last = this.lastUnion;
    if (last?.parts.length === parts.length && parts.every((part, at) => part === last.parts[at])) return last.union;
    this.lastUnion = { parts, union: [...new Set(parts.flat() as T[])] };
    return this.lastUnion.union;
  }

  private plant(pattern: string, group: Group<T> | undefined): void {
    if (!hasWildcard(pattern)) return;
    if (!isTopicChannel(pattern)) return this.wildcards.plant(pattern.split("/"), group);
    this.beginnings ??= new Beginnings();
    this.beginnings.note(pattern, group !== undefined);
  }
}
