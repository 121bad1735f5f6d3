export const NOBODY: readonly never[] = [];

/** Most groups are one user's few tabs, which a plain list holds in the least memory. */
const MAX_LISTED = 16;

/** A list is never changed, only replaced. */
export type Group<T> = readonly T[] | Crowd<T>;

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

export function listOf<T>(group: Group<T>): readonly T[] {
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

/** Sets by name, made for very many small ones and a few large ones. An empty one has no entry. */
export class Groups<T> {
  private readonly groups = new Map<string, Group<T>>();

  /** The array never changes. */
  of(name: string): readonly T[] {
    return listOf(this.groups.get(name) ?? NOBODY);
  }

  names(): MapIterator<string> {
    return this.groups.keys();
  }

  add(name: string, member: T): Group<T> {
    const group = including(this.groups.get(name) ?? NOBODY, member);
    this.groups.set(name, group);
    return group;
  }

  /** Gives what is left of the group, if anything. */
  delete(name: string, member: T): Group<T> | undefined {
    const group = excluding(this.groups.get(name) ?? NOBODY, member);
    if (group === NOBODY) return void this.groups.delete(name);
    this.groups.set(name, group);
    return group;
  }
}
