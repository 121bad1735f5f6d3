import { within } from "../../../base/async.ts";
import type { Member, MemberListener, Seating } from "../../peers.ts";
import { StoreUnavailable } from "../../store.ts";
import type { SignalListener } from "../follower.ts";
import type { Link } from "../link.ts";
import type { Reader } from "../reader.ts";
import { RETURN_MS, type Registrant, type Registration } from "../registration.ts";

const RETRY_PAUSE_MS = 250;
const SETTLE_PATIENCE_MS = 2000;
/** After a loss, Redis has the truth only once the nodes are back, and the seats that it had kept are cleared. */
const MENDING_MS = RETURN_MS + 1500;

/** As JSON, a user's name holds none of the bytes that separate things in Redis. */
const placeOf = ({ channel, user }: Member): string => `${channel}\x01${JSON.stringify(user)}`;

function memberAt(place: string, info: string | undefined): Member {
  const [channel = "", user = ""] = place.split("\x01");
  return { channel, user: JSON.parse(user), info: info || undefined };
}

/** This node's seats in Redis, and its view of everybody's. At rest it sends nothing. */
export class Seats implements Seating, Registrant, SignalListener {
  /** The changes heard since a reading of all members began. They are newer than what it finds. */
  private heardMeanwhile?: Map<string, Member | undefined>;
  private readonly firstReading = Promise.withResolvers<void>();
  private misses = 0;
  private hasLoss = false;

  constructor(
    private readonly link: Link,
    private readonly reader: Reader,
    private readonly registration: Registration,
    private readonly listener: MemberListener,
  ) {}

  sit(seat: Member): void {
    this.registration.tell("sit", placeOf(seat), seat.info ?? "");
  }

  stand(seat: Member): void {
    this.registration.tell("stand", placeOf(seat));
  }

  async settle(): Promise<void> {
    await this.link.awaitSession();
    await this.registration.take("live");
    await this.reader.catchUp();
    if (!(await within(SETTLE_PATIENCE_MS, this.firstReading.promise))) {
      throw new StoreUnavailable("the members are still being read from the store");
    }
  }

  renew(): void {
    for (const seat of this.listener.seats()) this.sit(seat);
  }

  heard([kind, cause = "", place = "", info]: string[]): void {
    if (kind !== "join" && kind !== "leave") return;
    const member = memberAt(place, info);
    this.heardMeanwhile?.set(place, kind === "join" ? member : undefined);
    this.listener.changed(kind, member, cause.startsWith(`${this.registration.name}.`));
  }

  missed(isLoss: boolean): void {
    this.hasLoss ||= isLoss;
    void this.mend(++this.misses);
  }

  /** Keeps trying, until a later miss takes over. */
  private async mend(miss: number): Promise<void> {
    while (miss === this.misses) {
      try {
        const session = await this.link.awaitSession();
        if (this.hasLoss) await Bun.sleep(MENDING_MS);
        if (session.isOpen && miss === this.misses) return await this.readAll(miss);
      } catch {
        await new Promise((resolve) => setTimeout(resolve, RETRY_PAUSE_MS).unref());
      }
    }
  }

  private async readAll(miss: number): Promise<void> {
    const { registration } = this;
    const [members, heard] = [new Map<string, Member>(), new Map<string, Member | undefined>()];
    this.heardMeanwhile = heard;
    for await (const [place, value] of registration.scan("members")) {
      members.set(place, memberAt(place, value.slice(value.indexOf(" ") + 1)));
    }
    const [firstNode] = (await registration.take<string[]>("live")).sort();
    await this.reader.catchUp();
    if (miss !== this.misses) return;
    for (const [place, member] of heard) {
      if (member) members.set(place, member);
      else members.delete(place);
    }
    // What a loss has changed was no node's doing, so the first by name answers for it.
    this.listener.replaced(members.values(), this.hasLoss && firstNode === registration.name);
    [this.heardMeanwhile, this.hasLoss] = [undefined, false];
    this.firstReading.resolve();
  }
}
