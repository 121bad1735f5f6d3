import { DEFAULT_CHANNEL, hasWildcard, ONE_SEGMENT, REST } from "../sse/channel.ts";

const NOBODY: readonly never[] = [];

/** Most groups are one user's few tabs, which a plain list holds in the least memory. */
const MAX_LISTED = 16;

/** Those who listen to one name or pattern. A list is never changed, only replaced. */
type Group<T> = readonly T[] | Crowd<T>;

class Crowd<T> {
  private readonly members: Set<T>;
  private snapshot?: readonly T[];

  constructor(members: readonly T[]) {
    this.members = new Set(members);
  }

  /** The same array until the members change. */
  get list(): readonly T[] {
    this.snapshot ??= [...this.members];
    return this.snapshot;
  }

  add(member: T): Group<T> {
    this.members.add(member);
    this.snapshot = undefined;
    return this;
  }

  delete(member: T): Group<T> {
    this.members.delete(member);
    this.snapshot = undefined;
    return this.members.size > 0 ? this : NOBODY;
  }
}

function listOf<T>(group: Group<T>): readonly T[] {
  return group instanceof Crowd ? group.list : group;
}

function including<T>(group: Group<T>, member: T): Group<T> {
  if (group instanceof Crowd) return group.add(member);
  if (group.includes(member)) return group;
  return group.length < MAX_LISTED ? group.concat([member]) : new Crowd(group).add(member);
}

function excluding<T>(group: Group<T>, member: T): Group<T> {
  if (group instanceof Crowd) return group.delete(member);
  const others = group.filter((each) => each !== member);
  return others.length > 0 ? others : NOBODY;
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
    if (group) found.push(listOf(group));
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
    for (const pattern of patterns) this.update(pattern, including(this.groups.get(pattern) ?? NOBODY, member));
  }

  delete(member: T, patterns: readonly string[]): void {
    this.lastUnion = undefined;
    for (const pattern of patterns) this.update(pattern, excluding(this.groups.get(pattern) ?? NOBODY, member));
  }

  /** Each once. The array never changes. */
  audienceOf(channel = DEFAULT_CHANNEL): readonly T[] {
    const named = listOf(this.groups.get(channel) ?? NOBODY);
    if (this.wildcards.children.size === 0 || channel === DEFAULT_CHANNEL) return named;
    const parts = named.length > 0 ? [named] : [];
    this.wildcards.collect(channel.split("/"), 0, parts);
    if (parts.length <= 1) return parts[0] ?? NOBODY;
    const last = this.lastUnion;
    if (last?.parts.length === parts.length && parts.every((part, at) => part === last.parts[at])) return last.union;
    this.lastUnion = { parts, union: [...new Set(parts.flat() as T[])] };
    return this.lastUnion.union;
  }

  private update(pattern: string, group: Group<T>): void {
    if (group === NOBODY) this.groups.delete(pattern);
    else this.groups.set(pattern, group);
    if (hasWildcard(pattern)) this.wildcards.plant(pattern.split("/"), group === NOBODY ? undefined : group);
  }
}
