import type { Change, Member } from "../store/peers.ts";

/** A channel's members in the order of their coming, each with its info. */
export type Room = ReadonlyMap<string, string | undefined>;

const EMPTY: Room = new Map();

/** This node's copy of who is in which channel, on all nodes. */
export class Rooms {
  private readonly rooms = new Map<string, Map<string, string | undefined>>();

  of(channel: string): Room {
    return this.rooms.get(channel) ?? EMPTY;
  }

  /** The channels that have members. */
  channels(): MapIterator<string> {
    return this.rooms.keys();
  }

  /** Gives the member, with its info, unless the change is no news. */
  apply(change: Change, member: Member): Member | undefined {
    const { channel, user } = member;
    const room = this.rooms.get(channel) ?? new Map<string, string | undefined>();
    if (room.has(user) === (change === "join")) return undefined;
    if (change === "join") {
      this.rooms.set(channel, room.set(user, member.info));
      return member;
    }
    const info = room.get(user);
    room.delete(user);
    if (room.size === 0) this.rooms.delete(channel);
    return { channel, user, info };
  }

  /** Becomes the same as `members`. `differs` is told of each change, or without one of a member's other info. */
  replace(members: Iterable<Member>, differs: (member: Member, change?: Change) => void): void {
    const wanted = new Rooms();
    for (const member of members) wanted.apply("join", member);
    for (const [channel, room] of this.rooms) {
      for (const user of room.keys()) {
        if (!wanted.of(channel).has(user)) differs(this.apply("leave", { channel, user }) as Member, "leave");
      }
    }
    for (const [channel, room] of wanted.rooms) {
      for (const [user, info] of room) {
        const member = { channel, user, info };
        if (this.apply("join", member)) differs(member, "join");
        else if (this.of(channel).get(user) !== info) {
          this.rooms.get(channel)?.set(user, info);
          differs(member);
        }
      }
    }
  }
}
