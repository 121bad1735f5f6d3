import type { Answers, MemberListener, PeerListener, Peers, Revocation, Seating } from "../../peers.ts";
import type { Follower } from "../follower.ts";
import type { Link } from "../link.ts";
import type { Reader } from "../reader.ts";
import type { Registration } from "../registration.ts";
import { Questions } from "./questions.ts";
import { Revocations } from "./revocations.ts";
import { Seats } from "./seats.ts";

/** The nodes of one Redis store. They talk through the log's feed, so all hear everything in the same order. */
export class RedisPeers implements Peers {
  private questions?: Questions;
  private revocations?: Revocations;

  constructor(
    private readonly link: Link,
    private readonly follower: Follower,
    private readonly reader: Reader,
    private readonly registration: Registration,
  ) {}

  listen(listener: PeerListener): void {
    const { link, follower, registration } = this;
    this.questions = new Questions(link, registration, listener);
    this.revocations = new Revocations(registration, listener);
    follower.signalTo(this.questions);
    follower.signalTo(this.revocations);
    registration.add(this.revocations);
  }

  seating(listener: MemberListener, graceMs: number): Seating {
    const { link, follower, reader, registration } = this;
    const seats = new Seats(link, reader, registration, listener);
    follower.signalTo(seats);
    registration.add(seats);
    registration.outlastBy(graceMs);
    return seats;
  }

  ask<T>(question: unknown[], isEnough?: (answer: T) => boolean): Promise<Answers<T>> {
    return (this.questions as Questions).ask(question, isEnough);
  }

  async revoke(revocation: Revocation): Promise<void> {
    await this.link.awaitSession();
    await this.revocations?.add(revocation);
  }

  async leave(): Promise<void> {
    // Without Redis, the others find out by its silence.
    await this.registration.leave().catch(() => {});
  }
}
