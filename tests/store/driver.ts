import { openStore } from "../../src/store/open.ts";
import { formatPosition } from "../../src/store/position.ts";
import { cleanUp } from "../support/index.ts";

export const HOUR = 3_600_000;

/** `{ "chat/*": 3, "prices/*": "latest", "audit/**": { ms: 50 } }` as the rules of a store. */
export function rules(byPattern) {
  return Object.entries(byPattern).map(([pattern, rule]) => {
    if (typeof rule === "number") return { pattern, rule: { keeps: "count", count: rule } };
    return { pattern, rule: typeof rule === "string" ? { keeps: rule } : { keeps: "age", ...rule } };
  });
}

/** A started store in this process, used the way the hub uses it. It lasts for the current test. */
export class Driver {
  readonly heard = [];
  head;
  /** The id of the position at which the store started. */
  firstId;

  private constructor(readonly store) {}

  static async open(where: string, retention = {}): Promise<Driver> {
    const config = { storeKey: "tinysse", retain: HOUR, retainSize: 256e6, retainFor: [], ...retention };
    const driver = new Driver(await openStore(where, config));
    cleanUp(() => driver.store.close());
    const started = Promise.withResolvers();
    await driver.store.start({
      appended(entry, item) {
        driver.heard.push({ entry, item });
        driver.head = entry.position;
      },
      jumped(position) {
        driver.head = position;
        started.resolve(formatPosition(position));
      },
      passed(position) {
        driver.head = position;
      },
      inherited: (lease) => lease.release(),
      pace: () => undefined,
    });
    driver.firstId = await started.promise;
    return driver;
  }

  /** Appends the messages as one batch, and gives the `seq`, `position` and `id` of each. */
  async add(...messages) {
    const items = messages.map((message) => ({ message: { data: "x", ...message }, pub: "{}" }));
    const from = this.heard.length;
    const { ids } = await this.store.append(items);
    const start = this.heard.findIndex(({ item }, at) => at >= from && item === items[0]);
    return ids.map((id, at) => {
      const { position } = this.heard[start + at].entry;
      return { id, seq: position.seq, position: formatPosition(position), channel: messages[at].channel ?? "" };
    });
  }

  /** Follows `next` to the end and merges the stretches. */
  async list(pattern: string, query = {}) {
    const whole = { pattern, after: 0, through: this.head.seq, pick: "oldest", limit: 32_768, ...query };
    const merged = { seqs: [], droppedThrough: 0, forgottenThrough: 0, stretches: 0 };
    let from: string | undefined;
    do {
      const listing = await this.store.list({ ...whole, from });
      if (listing.seqs.length > whole.limit) throw new Error(`A listing has ${listing.seqs.length} seqs`);
      if (listing.seqs.some((seq, at) => seq <= listing.seqs[at - 1])) throw new Error("A listing does not ascend");
      merged.seqs.push(...listing.seqs);
      merged.droppedThrough = Math.max(merged.droppedThrough, listing.droppedThrough);
      merged.forgottenThrough = Math.max(merged.forgottenThrough, listing.forgottenThrough);
      merged.stretches++;
      from = listing.next;
    } while (from !== undefined);
    merged.seqs.sort((a, b) => a - b);
    merged.seqs = whole.pick === "newest" ? merged.seqs.slice(-whole.limit) : merged.seqs.slice(0, whole.limit);
    return merged;
  }

  async seqs(pattern: string, query = {}): Promise<number[]> {
    return (await this.list(pattern, query)).seqs;
  }

  async isGone({ seq }): Promise<boolean> {
    return (await this.store.fetch([seq], 1e6))[0] === undefined;
  }
}
