// Drives a hub in process, so that a seed decides when each socket drains and each waiting hook returns.
import { expect, test } from "bun:test";
import fc from "fast-check";
import { nextTurn } from "../../src/base/async.ts";
import { Hub } from "../../src/hub/hub.ts";
import { Subscriber } from "../../src/hub/subscriber.ts";
import { openStore } from "../../src/store/open.ts";
import { forAll } from "../support/index.ts";

const ACTIONS = { publish: 40, turn: 25, answer: 10, drain: 8, join: 5, sweep: 2, end: 3, cut: 2, review: 2 };

const scenario = fc.record({
  capacity: fc.integer({ min: 1, max: 6 }),
  maxBufferSize: fc.constantFrom(400, 1e9),
  hook: fc.constantFrom("none", "instant", "waiting", "waiting"),
  coins: fc.array(fc.nat(5), { minLength: 50, maxLength: 50 }),
  steps: fc.array(
    fc.tuple(
      fc.oneof(...Object.entries(ACTIONS).map(([name, weight]) => ({ arbitrary: fc.constant(name), weight }))),
      fc.nat(23),
    ),
    { maxLength: 300, size: "max" },
  ),
});

/** Reconnects with its last id, as a browser does. */
class Client {
  text = "";
  isOver = false;
  lastEventId: string | undefined;
  drain: (() => void) | undefined;
  subscriber: Subscriber;

  constructor(
    private readonly hub: Hub,
    readonly channels: string[],
    readonly joinedAt: number,
    public isFull: () => boolean,
  ) {
    this.connect();
  }

  connect(): void {
    const over = () => {
      this.isOver = true;
    };
    this.isOver = false;
    this.subscriber = new Subscriber(this.channels);
    this.hub.streams.open(this.subscriber, { lastEventId: this.lastEventId, last: 0 });
    this.hub.streams.attach(this.subscriber, { write: (chunk) => this.read(chunk), end: over, abort: over });
  }

  resume(): void {
    this.drain?.();
    this.drain = undefined;
  }

  private read(chunk: Uint8Array) {
    const text = Buffer.from(chunk).toString();
    this.text += text;
    this.lastEventId = [...text.matchAll(/^id: (.*)$/gm)].at(-1)?.[1] ?? this.lastEventId;
    if (!this.isFull()) return chunk.length;
    const { promise, resolve } = Promise.withResolvers();
    this.drain = resolve;
    return promise;
  }
}

async function play({ capacity, maxBufferSize, hook, coins, steps }, hasStore: boolean) {
  const timing = { keepAlive: 30_000, keepAliveText: "", timeout: 0, timeoutRetry: 0, timeoutJitter: 0 };
  const hub = new Hub({ ...timing, capacity, maxBufferSize });
  if (hasStore) await hub.useStore(await openStore("memory", { retain: 1e9, retainSize: 1e9, storeKey: "" }));
  const [published, clients, waitingHooks] = [[], [], []];
  let tosses = 0;
  const toss = () => coins[tosses++ % coins.length];
  const later = (value) => new Promise((resolve) => waitingHooks.push(() => resolve(value)));
  const verdict = ({ message }) => {
    const answer = toss() < 4 || { ...message };
    return hook === "waiting" && toss() === 0 ? later(answer) : answer;
  };
  hub.hooks = {
    defines: (name) => name === "message" && hook !== "none",
    message: (draft, audience) => audience.map(() => verdict(draft)),
    unsubscribe() {},
  };

  for (const [action, n] of steps) {
    const client = clients[n % clients.length];
    if (action === "publish") {
      const channels = Array.from({ length: 1 + (n % 4) }, () => (toss() % 2 ? "a" : "b"));
      void hub.publish(
        channels.map((channel) => ({ message: { channel, data: String(published.push(channel) - 1) } })),
      );
    } else if (action === "turn") await nextTurn();
    else if (action === "answer") await waitingHooks.splice(n % waitingHooks.length, 1)[0]?.();
    else if (action === "drain") await client?.resume();
    else if (action === "sweep") hub.streams.sweep(performance.now() + 30_000);
    else if (action === "review" && client) hub.streams.review(client.subscriber, () => later(undefined));
    else if (action === "join") {
      // What is on its way to the store is not for the newcomer.
      await nextTurn().then(nextTurn);
      clients.push(new Client(hub, n % 3 ? ["a", "b"] : ["a"], published.length, () => n % 2 === 0 && toss() < 3));
    } else if (client?.lastEventId) {
      if (client.isOver) client.connect();
      else if (action === "end") hub.streams.end(client.subscriber, "timeout", { retry: 0 });
      else if (action === "cut") {
        hub.streams.remove(client.subscriber);
        client.isOver = true;
      }
    }
  }

  for (const client of clients) client.isFull = () => false;
  for (let quietTurns = 0; quietTurns < 12; quietTurns++) {
    await nextTurn();
    if (waitingHooks.length > 0 || clients.some((client) => client.drain || client.isOver)) quietTurns = 0;
    for (const answer of waitingHooks.splice(0)) answer();
    for (const client of clients) client.isOver ? client.connect() : client.resume();
  }
  const leftOver = hub.bufferedBytes;
  await hub.streams.shutDown(100);
  hub.close();
  return { published, clients, leftOver };
}

test.each([
  ["with a store, every message arrives once and in order", true],
  ["without one, a gap stands exactly where messages are missing", false],
])("however sockets, hooks and reconnects interleave: %s", (_, hasStore) =>
  forAll(
    scenario,
    async (each) => {
      const { published, clients, leftOver } = await play(each, hasStore);
      for (const { text, channels, joinedAt } of clients) {
        const wanted = published.flatMap((channel, n) => (n >= joinedAt && channels.includes(channel) ? [n] : []));
        const accounted = [];
        for (const [, data] of text.matchAll(/^data: (.*)$/gm)) {
          const missed = hasStore ? undefined : JSON.parse(data).missed;
          accounted.push(...(missed ? wanted.slice(accounted.length, accounted.length + missed) : [Number(data)]));
        }
        expect(accounted).toEqual(wanted);
      }
      expect(leftOver).toBe(0);
    },
    400,
  ),
);
