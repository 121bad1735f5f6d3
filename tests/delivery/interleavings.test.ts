// Drives a hub in process, so that a seed decides when each socket drains, each hook returns and each read is answered.
import { expect, test } from "bun:test";
import fc from "fast-check";
import { nextTurn } from "../../src/base/async.ts";
import { Hub } from "../../src/hub/hub.ts";
import { anyCovers } from "../../src/sse/channel.ts";
import { STANDARD } from "../../src/sse/dialect.ts";
import { openStore } from "../../src/store/open.ts";
import { forAll, range } from "../support/index.ts";

const ACTIONS = {
  ...{ publish: 40, turn: 25, answer: 14, drain: 8, arrive: 5, sweep: 2, end: 3, cut: 2, review: 2 },
  ...{ change: 6, send: 2, storm: 1 },
};
const CHANNELS = ["a", "b/1", "b/2"];
const PATTERNS = [...CHANNELS, "b/*"];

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
  stream;
  /** The messages that were published on its channels while it had them. */
  wanted = [];
  /** A new stream has one set of channels for all that it missed, so this one keeps its stream. */
  hasChanged = false;
  hasLeftOnce = false;
  /** A review ends with one set of channels for all that it held back. */
  reviews = 0;

  constructor(
    private readonly hub: Hub,
    public patterns: string[],
    public isFull: () => boolean,
  ) {
    this.connect();
  }

  connect(): void {
    const over = () => {
      this.isOver = true;
    };
    this.isOver = false;
    const start = { lastEventId: this.lastEventId };
    this.stream = this.hub.streams.create({ patterns: this.patterns, dialect: STANDARD, address: "", start });
    this.hub.streams.open(this.stream);
    this.stream.attach({ write: (chunk) => this.read(chunk), end: over, abort: over });
  }

  toggle(pattern: string): void {
    const others = this.patterns.filter((each) => each !== pattern);
    this.patterns = others.length < this.patterns.length ? others : [...others, pattern];
    this.hasChanged = true;
    this.stream.changeChannels(() => this.patterns);
  }

  review(judge): void {
    this.reviews++;
    this.stream.review(() => judge().finally(() => setImmediate(() => this.reviews--)));
  }

  cut(): void {
    this.stream.forget();
    this.isOver = true;
  }

  resume(): void {
    this.drain?.();
    this.drain = undefined;
  }

  private read(chunk: string | Uint8Array) {
    const text = Buffer.from(chunk).toString();
    this.text += text;
    this.lastEventId = [...text.matchAll(/^id: (.*)$/gm)].at(-1)?.[1] ?? this.lastEventId;
    if (!this.isFull()) return chunk.length;
    const { promise, resolve } = Promise.withResolvers();
    this.drain = resolve;
    return promise;
  }
}

/** A memory store whose reads are sometimes answered late, as Redis's are. */
async function openSlowStore(retention, delay) {
  const store = await openStore("memory", { ...retention, storeKey: "" });
  for (const name of ["locate", "list", "fetch"]) {
    const read = store[name].bind(store);
    store[name] = (...args) => delay(read(...args));
  }
  return store;
}

async function play({ capacity, maxBufferSize, hook, coins, steps }, retainFor) {
  const timing = { keepAlive: 30_000, keepAliveText: "", timeout: 0, timeoutRetry: 0, timeoutJitter: 0 };
  const hub = new Hub({ ...timing, capacity, maxBufferSize });
  const [clients, unanswered, numbers] = [[], [], new Map()];
  let [tosses, published] = [0, 0];
  const toss = () => coins[tosses++ % coins.length];
  const later = (value) => new Promise((resolve) => unanswered.push(() => resolve(value)));
  if (retainFor) {
    const retention = { retain: 1e9, retainSize: 1e9, retainFor };
    await hub.useStore(await openSlowStore(retention, (value) => (toss() < 2 ? later(value) : value)), retention);
  }
  const verdict = ({ message }) => {
    const answer = toss() < 4 || { ...message, id: toss() < 3 ? "made up" : message.id };
    return hook === "waiting" && toss() === 0 ? later(answer) : answer;
  };
  hub.useHooks({
    defines: (name) => name === "message" && hook !== "none",
    message: (draft, audience) => audience.map(() => verdict(draft)),
    unsubscribe() {},
  });
  hub.taps.add(({ channel, data, id }) => {
    numbers.set(id, Number(data));
    for (const { patterns, wanted } of clients) if (anyCovers(patterns, channel)) wanted.push(Number(data));
  });

  for (const [action, n] of steps) {
    const client = clients[n % clients.length];
    const mayLeave = ({ lastEventId, hasChanged }) => hub.store && lastEventId && !hasChanged;
    if (action === "publish") {
      const message = () => ({ channel: CHANNELS[toss() % 3], data: String(published++) });
      void hub.publish(range(1 + (n % 4)).map(() => ({ message: message() })));
    } else if (action === "turn") await nextTurn();
    else if (action === "answer") await unanswered.splice(n % unanswered.length, 1)[0]?.();
    else if (action === "drain") await client?.resume();
    else if (action === "sweep")
      hub.streams.sweep(performance.now() + (hub.streams.size > hub.streams.openCount ? 20_000 : 30_000));
    else if (action === "review") client?.review(() => later(undefined));
    else if (action === "send" && hub.store && client?.lastEventId) client.stream.send({ id: "made up" });
    else if (action === "arrive") {
      clients.push(new Client(hub, n % 3 ? ["a", "b/*"] : ["a"], () => n % 2 === 0 && toss() < 3));
    } else if (action === "change" && client && !client.hasLeftOnce && !client.reviews)
      client.toggle(PATTERNS[toss() % 4]);
    else if (action === "storm") {
      for (const each of clients.filter(mayLeave)) {
        each.hasLeftOnce = true;
        each.cut();
        each.connect();
      }
    } else if (client && mayLeave(client)) {
      client.hasLeftOnce = true;
      if (client.isOver) client.connect();
      else if (action === "end") client.stream.end("timeout", { retry: 0 });
      else if (action === "cut") client.cut();
    }
  }

  for (const client of clients) client.isFull = () => false;
  for (let quietTurns = 0; quietTurns < 4; quietTurns++) {
    await nextTurn();
    const isBusy = ({ drain, isOver, stream }) => drain || isOver || stream.isBehind || stream.output.length > 0;
    if (unanswered.length > 0 || clients.some(isBusy)) quietTurns = 0;
    for (const answer of unanswered.splice(0)) answer();
    for (const client of clients) client.isOver ? client.connect() : client.resume();
  }
  expect(hub.bufferedBytes).toBe(0);
  await hub.streams.shutDown(100);
  hub.close();
  return { clients, numbers };
}

/** The numbers that a client got, with what each gap accounts for in its place. */
function accountFor({ text, wanted }, coveredBy) {
  const accounted = [];
  for (const [, id, data] of text.matchAll(/^(?:id: (.*)\n)?(?:event: .*\n)?data: (.*)$/gm)) {
    const gap = JSON.parse(data);
    accounted.push(...(gap.reason ? coveredBy(gap, wanted.slice(accounted.length), id) : [gap]));
  }
  return accounted;
}

const keepTwo = [{ pattern: "b/1", rule: { keeps: "count", count: 2 } }];

// With a store, a slow reader can lose only what was sent to it alone.
test.each([
  [
    "with a store, every message of a stream's channels arrives once and in order",
    [],
    (gap) => (gap.reason === "slow" ? [] : [gap]),
  ],
  [
    "where retention drops some, a gap stands for everything up to its position",
    keepTwo,
    (_, rest, number) => rest.filter((each) => each <= number),
  ],
  [
    "without a store, a gap stands exactly where messages are missing",
    undefined,
    (gap, rest) => rest.slice(0, gap.missed),
  ],
])("however sockets, hooks, reads, joins and reconnects interleave: %s", (_, retainFor, coveredBy) =>
  forAll(
    scenario,
    async (each) => {
      const { clients, numbers } = await play(each, retainFor);
      for (const client of clients) {
        expect(accountFor(client, (gap, rest, id) => coveredBy(gap, rest, numbers.get(id)))).toEqual(client.wanted);
      }
    },
    400,
  ),
);
