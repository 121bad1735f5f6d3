import type { Stream } from "../hub/stream.ts";
import { covers } from "../sse/channel.ts";
import type { Member, Seating } from "../store/peers.ts";

const LONGEST_WAIT_MS = 60_000;

interface Seat extends Member {
  streams: number;
}

/** No channel holds a line break. */
export const keyOf = (channel: string, user: string): string => `${channel}\n${user}`;

/** The seats that this node holds: one for each user in a channel, however many tabs, and for a while after the last. */
export class Seats {
  private readonly seats = new Map<string, Seat>();
  private readonly ofStream = new Map<Stream, readonly Seat[]>();
  /** Those without a stream, each with the end of its grace. The first ends first. */
  private readonly vacant = new Map<Seat, number>();
  private timer?: Timer;

  constructor(
    private readonly seating: Pick<Seating, "sit" | "stand">,
    private readonly graceMs: number,
  ) {}

  all(): Iterable<Member> {
    return this.seats.values();
  }

  isSeated(stream: Stream, channel: string): boolean {
    return this.ofStream.get(stream)?.some((seat) => seat.channel === channel) ?? false;
  }

  /** An open stream is in just these channels now. It has left the others on purpose, so there is no grace. */
  move(stream: Stream, channels: readonly string[]): void {
    const { user, info } = stream.identity ?? {};
    const former = this.ofStream.get(stream);
    if (user === undefined || channels.length === 0) this.ofStream.delete(stream);
    else
      this.ofStream.set(
        stream,
        channels.map((channel) => this.take(channel, user, info)),
      );
    for (const seat of former ?? []) if (--seat.streams === 0) this.giveUp(seat);
  }

  /** The stream is over, but its user may be right back. */
  vacate(stream: Stream): void {
    const seats = this.ofStream.get(stream);
    if (!seats) return;
    this.ofStream.delete(stream);
    for (const seat of seats) if (--seat.streams === 0) this.vacant.set(seat, performance.now() + this.graceMs);
    if (!this.timer) this.giveUpOverdue();
  }

  cutGrace(user: string, pattern: string): void {
    for (const seat of this.vacant.keys()) if (seat.user === user && covers(pattern, seat.channel)) this.giveUp(seat);
  }

  private take(channel: string, user: string, info: string | undefined): Seat {
    const key = keyOf(channel, user);
    let seat = this.seats.get(key);
    if (!seat) {
      seat = { channel, user, info, streams: 0 };
      this.seats.set(key, seat);
      this.seating.sit(seat);
    }
    if (seat.streams++ === 0) this.vacant.delete(seat);
    return seat;
  }

  private giveUp(seat: Seat): void {
    this.vacant.delete(seat);
    this.seats.delete(keyOf(seat.channel, seat.user));
    this.seating.stand(seat);
  }

  private giveUpOverdue(): void {
    const now = performance.now();
    this.timer = undefined;
    for (const [seat, due] of this.vacant) {
      if (due > now) {
        this.timer = setTimeout(() => this.giveUpOverdue(), Math.min(due - now + 1, LONGEST_WAIT_MS)).unref();
        return;
      }
      this.giveUp(seat);
    }
  }
}
