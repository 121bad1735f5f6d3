import type { Hub } from "../hub/hub.ts";
import type { Roster } from "../hub/roster.ts";
import type { Stream } from "../hub/stream.ts";
import { anyCovers, hasWildcard } from "../sse/channel.ts";
import type { Change, Member, MemberListener, Peers, Seating } from "../store/peers.ts";
import { spellList, spellMembers } from "./events.ts";
import { type Room, Rooms } from "./rooms.ts";
import { keyOf, Seats } from "./seats.ts";
import { Watchers } from "./watchers.ts";

export interface PresenceConfig {
  presence?: string[];
  presenceGrace: number;
}

/** Seats this node's streams in their channels, and tells watchers and the script who comes and goes on any node. */
export class Presence implements Roster {
  private readonly rooms = new Rooms();
  private readonly seats: Seats;
  private readonly watchers: Watchers;
  private readonly seating: Seating;
  /** The script's latest call for each member. The next waits for it, so that a leave never overtakes its join. */
  private readonly calls = new Map<string, Promise<void>>();
  private isKnown = false;

  constructor(
    private readonly config: PresenceConfig,
    private readonly hub: Hub,
    peers: Peers,
  ) {
    const { rooms } = this;
    this.seating = peers.seating(this.listener(), config.presenceGrace);
    this.seats = new Seats(this.seating, config.presenceGrace);
    this.watchers = new Watchers(
      {
        rooms,
        isKnown: () => this.isKnown,
        tracks: (channel) => this.tracks(channel),
        isSeated: (stream, channel) => this.seats.isSeated(stream, channel),
      },
      hub.streams,
    );
  }

  tracks(channel: string): boolean {
    return !hasWildcard(channel) && anyCovers(this.config.presence ?? [], channel);
  }

  async describe(channel: string): Promise<string> {
    return spellList(channel, await this.roomNow(channel));
  }

  /** Every member, as a JSON array. */
  async listAll(channel: string): Promise<string> {
    return spellMembers(await this.roomNow(channel), Infinity);
  }

  /** As far as this node has heard. */
  count(channel: string): number {
    return this.rooms.of(channel).size;
  }

  opened(stream: Stream): Promise<unknown> | undefined {
    this.seat(stream);
    return stream.watchesMembers ? this.watchers.add(stream) : undefined;
  }

  changed(stream: Stream): void {
    this.seat(stream);
    this.watchers.update(stream);
  }

  left(stream: Stream): void {
    this.watchers.remove(stream);
    this.seats.vacate(stream);
  }

  /** The user will not be back in these channels, whatever streams they had there a moment ago. */
  cutGrace(user: string, pattern: string): void {
    this.seats.cutGrace(user, pattern);
  }

  private async roomNow(channel: string): Promise<Room> {
    await this.seating.settle();
    return this.rooms.of(channel);
  }

  private seat(stream: Stream): void {
    const channels = stream.identity?.user === undefined ? [] : stream.patterns.filter((each) => this.tracks(each));
    this.seats.move(stream, channels);
  }

  private listener(): MemberListener {
    return {
      seats: () => this.seats.all(),
      changed: (change, heard, isOwn) => {
        const member = this.rooms.apply(change, heard);
        if (member) this.watchers.tell(member, change);
        if (member && isOwn) this.tellScript(change, member);
      },
      replaced: (members, isOwn) => {
        this.isKnown = true;
        this.rooms.replace(members, (member, change) => {
          this.watchers.tell(member);
          if (change && isOwn) this.tellScript(change, member);
        });
      },
    };
  }

  /** Never at once: the change may be the script's own doing. */
  private tellScript(change: Change, member: Member): void {
    const { calls, hub } = this;
    if (!hub.hooks?.defines(change)) return;
    const key = keyOf(member.channel, member.user);
    const call: Promise<void> = (calls.get(key) ?? Promise.resolve())
      .then(() => hub.hooks?.memberChanged(change, member))
      .then(() => void (calls.get(key) === call && calls.delete(key)));
    calls.set(key, call);
  }
}
