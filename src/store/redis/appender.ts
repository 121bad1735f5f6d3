import { nextTurn } from "../../base/async.ts";
import { isEnd, reasonOfEnd } from "../../sse/end.ts";
import { formatPosition, newTag, type Position, parsePosition } from "../position.ts";
import { type Appended, ChannelEnded, IDEMPOTENCY_WINDOW_MS, type Item } from "../store.ts";
import { encodeRecord } from "./encoding.ts";
import { needsNewSession, unavailable } from "./errors.ts";
import type { Follower } from "./follower.ts";
import type { Link } from "./link.ts";
import type { Keys } from "./scripts.ts";
import type { Call, Session } from "./session.ts";

/** A group is full at either. One publish is never split. */
const RECORDS_PER_GROUP = 500;
const BYTES_PER_GROUP = 256 * 1024;

interface Publish {
  items: Item[];
  records: string[];
  key: string | undefined;
  isRetry: boolean;
  resolve(appended: Appended): void;
  reject(error: Error): void;
}

/** Why a publish was not stored: its key was known, or a channel has ended. */
type Unstored = [firstIds: string] | [channel: string, reason: string];

/** The new head, and each publish that was not stored, by its number in the group. */
type Reply = [head: string, unstored: [number, ...Unstored][]];

/** The groups that this node has sent and has not yet met in the feed. */
export class SentGroups {
  private readonly node = newTag() + newTag();
  private count = 0;
  private readonly groups = new Map<string, Publish[]>();

  /** Gives the name under which the group will be in the feed. */
  add(group: Publish[]): string {
    const name = `${this.node}${this.count++}`;
    this.groups.set(name, group);
    return name;
  }

  /** The items that were stored. The feed has the group's name, a colon, and the numbers of the other publishes. */
  claim(sender: string): Item[] | undefined {
    const [name = "", unstored] = sender.split(":");
    const group = this.groups.get(name);
    if (!group) return undefined;
    this.groups.delete(name);
    const skipped = new Set(unstored ? unstored.split(",").map(Number) : []);
    const items: Item[] = [];
    for (const [number, publish] of group.entries()) if (!skipped.has(number)) items.push(...publish.items);
    return items;
  }

  /** Tells whether the group was still unclaimed. */
  remove(name: string): boolean {
    return this.groups.delete(name);
  }
}

/** Appends in the order asked, with one script call in flight. The publishes that arrive meanwhile share the next. */
export class Appender {
  private queue: Publish[] = [];
  private isSending = false;

  constructor(
    private readonly link: Link,
    private readonly follower: Follower,
    private readonly sent: SentGroups,
    private readonly keys: Keys,
  ) {}

  append(items: Item[], key: string | undefined): Promise<Appended> {
    return new Promise((resolve, reject) => {
      this.queue.push({ items, records: items.map(encodeRecord), key, isRetry: false, resolve, reject });
      if (!this.isSending) void this.sendAll();
    });
  }

  private async sendAll(): Promise<void> {
    this.isSending = true;
    await nextTurn();
    // Later groups go at once, so that Redis works on one while this node delivers the one before.
    while (this.queue.length > 0) {
      try {
        const session = this.link.session ?? (await this.link.awaitSession());
        await this.send(this.takeGroup(), session);
      } catch (error) {
        refuse(this.queue.splice(0), error);
      }
    }
    this.isSending = false;
  }

  private takeGroup(): Publish[] {
    let [count, records, bytes] = [0, 0, 0];
    for (const publish of this.queue) {
      if (records >= RECORDS_PER_GROUP || bytes >= BYTES_PER_GROUP) break;
      count++;
      records += publish.records.length;
      for (const record of publish.records) bytes += record.length;
    }
    return this.queue.splice(0, count);
  }

  private describe(group: Publish[], sender: string): Call {
    const records: string[] = [];
    const keys: string[] = [];
    const publishes = group.map(({ key, items, records: own }) => {
      const { message } = items.at(-1) as Item;
      const size = own.length;
      records.push(...own);
      if (key === undefined && !isEnd(message)) return size;
      const reason = isEnd(message) ? reasonOfEnd(message) : undefined;
      if (key === undefined) return { size, reason };
      const ids = items.map((item) => item.message.id);
      return { size, reason, key: keys.push(this.keys.named(`key:${key}`)), name: key, ids };
    });
    return { request: { seen: this.follower.seen, sender, publishes, window: IDEMPOTENCY_WINDOW_MS }, keys, records };
  }

  /** Resolves once Redis has answered, which may be before the publishers have their answers. */
  private async send(group: Publish[], session: Session): Promise<void> {
    const name = this.sent.add(group);
    const { skips, losses } = this.follower;
    const wasSkipped = (): boolean => this.follower.skips > skips && this.follower.losses === losses;
    try {
      const reply = await session.run<Reply>("append", this.describe(group, name));
      void this.confirm(group, name, reply, session, wasSkipped);
    } catch (error) {
      this.sent.remove(name);
      if (!needsNewSession(error)) return refuse(group, error);
      session.end(error);
      const triedTwice = group.filter(({ isRetry }) => isRetry);
      const again = group.filter(({ isRetry }) => !isRetry).map((publish) => ({ ...publish, isRetry: true }));
      refuse(triedTwice, error);
      this.queue = [...again, ...this.queue];
    }
  }

  /** Only what a node has got to can be missed later, and so only that may be called accepted. */
  private async confirm(group: Publish[], name: string, reply: Reply, session: Session, wasSkipped: () => boolean) {
    const head = parsePosition(reply[0]) as Position;
    const unstored = new Map(reply[1].map(([number, ...why]) => [number, why]));
    try {
      await this.follower.reached(head.seq, session);
      const isUnheard = this.sent.remove(name) && unstored.size < group.length;
      if (isUnheard && !wasSkipped()) throw new Error("it did not keep the message");
      accept(group, head, unstored);
    } catch (error) {
      this.sent.remove(name);
      refuse(group, error);
    }
  }
}

/** The messages that were stored have the seqs up to the head, without holes. */
function accept(group: Publish[], head: Position, unstored: Map<number, Unstored>): void {
  let seq = group.reduce((left, { items }, number) => (unstored.has(number) ? left : left - items.length), head.seq);
  for (const [number, { items, resolve, reject }] of group.entries()) {
    const why = unstored.get(number);
    if (why === undefined) {
      const ids = items.map(({ message }, at) => message.id ?? formatPosition({ seq: seq + 1 + at, tag: head.tag }));
      seq += items.length;
      resolve({ ids, duplicate: false });
    } else if (why.length === 2) reject(new ChannelEnded(...why));
    else resolve({ ids: why[0].split("\n"), duplicate: true });
  }
}

function refuse(publishes: Publish[], error: unknown): void {
  for (const { reject } of publishes) reject(unavailable(error));
}
