// A client of the fault tests that a script keeps moving in and out of a room.
import { type Server, Subscriber, until } from "../support/index.ts";
import { brokenPromisesTo, post, seqOf } from "./follower.ts";

const OBEYED = 418;

export const MEMBERSHIP_SCRIPT = `local hub = require "tinysse"
  function publish(pub)
    if pub.msg.channel ~= "orders" then return pub end
    for _, sub in ipairs(hub.subscribers "member") do hub[pub.msg.event](sub, pub.msg.data) end
    return nil, ${OBEYED}, "done"
  end`;

/** A join lasts for one connection, so each has a room of its own. */
interface Stay {
  stream: Subscriber;
  room: string;
  /** The ids of the room's acknowledged messages, by name. */
  inside: Map<string, string>;
  outside: Map<string, string>;
}

export class Member {
  /** How often it has been in the room for a message, and left. */
  visits = 0;
  private readonly stays: Stay[] = [];
  private published = 0;

  get stream(): Subscriber {
    return this.stays.at(-1).stream;
  }

  get events() {
    return this.stays.flatMap(({ stream }) => stream.events);
  }

  /** Every step goes through the member's own node, which so has seen a message before it takes the next order. */
  async visit(node: Server): Promise<void> {
    if (this.stays.length === 0 || this.stream.ended) await this.connect(node);
    const { stream, room, inside, outside } = this.stays.at(-1);
    const order = async (event: string) => (await post(node, "orders", { event, data: room })).status === OBEYED;
    const say = async (where: Map<string, string>) => {
      const event = `${where === inside ? "inside" : "outside"} ${this.published++}`;
      const { id } = await post(node, room, { event, data: "." });
      if (id) where.set(event, id);
      return id !== undefined;
    };
    if (stream.ended || !(await order("leave"))) return;
    await say(outside);
    if ((await order("join")) && (await say(inside)) && (await order("leave"))) this.visits++;
  }

  brokenPromises(): string[] {
    return this.stays.flatMap(({ stream: { events, lastEventId }, inside, outside }) => {
      const due = [...inside].filter(([, id]) => seqOf(id) <= seqOf(lastEventId));
      const leaks = events.filter(({ event }) => outside.has(event)).map(({ event }) => `got ${event}`);
      return [...leaks, ...brokenPromisesTo(events, inside, due)];
    });
  }

  private async connect(node: Server): Promise<void> {
    const stream = new Subscriber(node.url);
    // The feed is there to fill its socket when it stalls.
    stream.send("GET", "/sse/member,feed");
    this.stays.push({ stream, room: `rooms/${this.stays.length}`, inside: new Map(), outside: new Map() });
    await until(() => stream.lastEventId || stream.ended);
  }
}
