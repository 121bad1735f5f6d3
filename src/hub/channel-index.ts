import { DEFAULT_CHANNEL, hasWildcard, ONE_SEGMENT, REST } from "../sse/channel.ts";

const NOBODY: readonly never[] = [];

/** Those who listen to one name or pattern. */
class Group<T> {
  readonly members = new Set<T>();
  private snapshot?: readonly T[];

  /** The same array until the members change, and never changed itself. */
  get list(): readonly T[] {
    this.snapshot ??= [...this.members];
    return this.snapshot;
  }

  add(member: T): void {
    this.members.add(member);
    this.snapshot = undefined;
  }

  delete(member: T): void {
    this.members.delete(member);
    this.snapshot = undefined;
  }
}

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
    if (group) found.push(group.list);
    if (segment === undefined) return;
    this.children.get(segment)?.collect(segments, depth + 1, found);
    this.children.get(ONE_SEGMENT)?.collect(segments, depth + 1, found);
  }
}

/** Finds who a channel reaches, at a cost that follows their number. A channel that nobody uses has no entry. */
export class ChannelIndex<T> {
  private readonly groups = new Map<string, Group<T>>();
  private readonly wildcards = new Branch<T>();
  private lastUnion?: { parts: (readonly T[])[]; union: readonly T[] };

  add(member: T, patterns: readonly string[]): void {
    for (const pattern of patterns) {
      let group = this.groups.get(pattern);
      if (!group) {
        group = new Group();
        this.groups.set(pattern, group);
        if (hasWildcard(pattern)) this.wildcards.plant(pattern.split("/"), group);
      }
      group.add(member);
    }
  }

  delete(member: T, patterns: readonly string[]): void {
    this.lastUnion = undefined;
    for (const pattern of patterns) {
      const group = this.groups.get(pattern);
      group?.delete(member);
      if (group?.members.size !== 0) continue;
      this.groups.delete(pattern);
      if (hasWildcard(pattern)) this.wildcards.plant(pattern.split("/"), undefined);
    }
  }

  /** Each once. The array never changes. */
  audienceOf(channel = DEFAULT_CHANNEL): readonly T[] {
    const named = this.groups.get(channel)?.list ?? NOBODY;
    if (this.wildcards.children.size === 0 || channel === DEFAULT_CHANNEL) return named;
    const parts = named.length > 0 ? [named] : [];
    this.wildcards.collect(channel.split("/"), 0, parts);
    if (parts.length <= 1) return parts[0] ?? NOBODY;
    const last = this.lastUnion;
    if (last?.parts.length === parts.length && parts.every((part, at) => part === last.parts[at])) return last.union;
    this.lastUnion = { parts, union: [...new Set(parts.flat() as T[])] };
    return this.lastUnion.union;
  }
}
