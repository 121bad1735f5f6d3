// What src/store/store.ts promises, checked in process on every back end.
import { describe, expect, test } from "bun:test";
import { join } from "node:path";
import fc from "fast-check";
import { covers } from "../../src/sse/channel.ts";
import { formatPosition } from "../../src/store/position.ts";
import { ruleFor } from "../../src/store/retention.ts";
import { CHANNELS_PER_WALK } from "../../src/store/store.ts";
import { needs, Redis, range, seed, tempFolder, until } from "../support/index.ts";
import { Driver, HOUR, rules } from "./driver.ts";

const seqsOf = (added) => added.map(({ seq }) => seq);
const on = (channel, count, fields = {}) => range(count).map(() => ({ channel, ...fields }));

function contract(newPlace: () => string | Promise<string>, { survivesRestart }) {
  const open = async (retention = {}) => Driver.open(await newPlace(), retention);

  test("the listener hears of each entry once, in order, before its append resolves", async () => {
    const log = await open();
    const items = range(50).map((n) => ({ message: { channel: `c/${n % 3}`, data: `${n}` }, pub: "{}" }));
    await Promise.all(
      items.map(async (item) => {
        const { ids, duplicate } = await log.store.append([item]);
        const { entry } = log.heard.find((heard) => heard.item === item);
        expect([ids, duplicate]).toEqual([[formatPosition(entry.position)], false]);
      }),
    );
    expect(log.heard.map(({ item }) => item)).toEqual(items);
    expect(await log.seqs("c/*")).toEqual(log.heard.map(({ entry }) => entry.position.seq));
  });

  test("fetch gives entries back as they were, in the order asked, up to a size", async () => {
    const log = await open();
    const items = [
      {
        message: { channel: "é/😀", id: " own ", event: "e", data: "a\n\0😀", comment: ["c"], retry: 5 },
        pub: '{"é":1}',
      },
      { message: { data: "x".repeat(5000) }, pub: "" },
      { message: { channel: "b", data: "" }, pub: "{}" },
    ];
    await log.store.append(items);
    const entries = log.heard.map(({ entry }, at) => ({ ...items[at], position: entry.position }));
    const [a, b, c] = entries.map(({ position }) => position.seq);
    expect(await log.store.fetch([a, b, c], 1e6)).toEqual(entries);
    expect(await log.store.fetch([a - 1, c], 1e6)).toEqual([undefined, entries[2]]);
    expect(await log.store.fetch([a, b, c], 1000)).toEqual(entries.slice(0, 2));
    expect(await log.store.fetch([b, c], 1)).toEqual([entries[1]]);
  });

  test("a repeated idempotency key stores nothing and gets the first ids, also in a race", async () => {
    const log = await open();
    const items = () => [{ id: "own", data: "a" }, { data: "b" }].map((message) => ({ message, pub: "{}" }));
    const [first, second] = await Promise.all([log.store.append(items(), "k"), log.store.append(items(), "k")]);
    const repeat = { ids: first.ids, duplicate: true };
    expect([first.duplicate, second, await log.store.append(items(), "k")]).toEqual([false, repeat, repeat]);
    expect(await log.seqs("")).toHaveLength(2);
  });

  test("locate knows this log's positions and own ids, and nothing else", async () => {
    const [log, other] = [await open(), await open()];
    const [plain, own] = await log.add({}, { id: "own" });
    const [foreign] = await other.add({});
    await log.add({ id: "own", channel: "elsewhere" });
    const { tag } = log.head;
    const found = [log.firstId, plain.position, own.position, "own"];
    expect(await Promise.all(found.map((id) => log.store.locate(id)))).toEqual([
      Number.parseInt(log.firstId, 10),
      plain.seq,
      own.seq,
      own.seq,
    ]);
    const wrongTag = `${plain.seq}-${tag === "00000000" ? "11111111" : "00000000"}`;
    for (const id of [foreign.position, wrongTag, `${log.head.seq + 1e9}-${tag}`, `1-${tag}`, "nothing"]) {
      expect([id, await log.store.locate(id)]).toEqual([id, "unknown"]);
    }
  });

  test("a pattern matches neither the default channel nor a name that only begins alike", async () => {
    const log = await open();
    const names = ["", "a", "a/b", "a/b/c", "a0", "ab/c", "a/%", "a/😀", "a/\uffee"];
    const added = await log.add(...names.map((channel) => ({ channel: channel || undefined })));
    for (const pattern of ["", "a", "*", "**", "a/*", "a/**", "*/c", "a/*/c", "a/%", "none/*"]) {
      const expected = seqsOf(added.filter(({ channel }) => covers(pattern, channel)));
      expect([pattern, await log.seqs(pattern)]).toEqual([pattern, expected]);
    }
  });

  test("a long walk comes in stretches, with each channel once", async () => {
    const log = await open();
    const added = [];
    // The last two sort one way in UTF-8 and the other in UTF-16.
    for (const start of ["a", "\uffee", "😀"]) {
      added.push(...(await log.add(...range(CHANNELS_PER_WALK - 100).map((n) => ({ channel: `u/${start}${n}` })))));
    }
    const listing = await log.list("u/*");
    expect(listing.seqs).toEqual(seqsOf(added));
    expect(listing.stretches).toBeGreaterThan(1);
    expect(await log.seqs("u/*", { pick: "newest", limit: 5 })).toEqual(seqsOf(added.slice(-5)));
  });

  test("age drops a channel's entries, which only that channel has lost, and their positions still work", async () => {
    const log = await open({ retain: 50, retainFor: rules({ "kept/*": { ms: HOUR } }) });
    const [kept, older, last] = await log.add(
      { channel: "kept/1" },
      { channel: "a", id: "1" },
      { channel: "a", id: "2" },
    );
    await until(() => log.isGone(last));
    const whole = { droppedThrough: 0, forgottenThrough: 0 };
    expect(await log.list("a")).toMatchObject({ ...whole, seqs: [], droppedThrough: last.seq });
    expect(await log.list("*")).toMatchObject({ ...whole, seqs: [], droppedThrough: last.seq });
    expect(await log.list("kept/*")).toMatchObject({ ...whole, seqs: [kept.seq] });
    expect(await log.list("quiet")).toMatchObject({ ...whole, seqs: [] });
    expect(await Promise.all([older.position, "2", "1"].map((id) => log.store.locate(id)))).toEqual([
      older.seq,
      last.seq,
      "unknown",
    ]);
  });

  test("a count shows at once and is a loss; what latest replaces is none", async () => {
    const log = await open({ retain: 1, retainFor: rules({ "chat/*": 3, "prices/*": "latest" }) });
    const chat = await log.add(...on("chat/1", 5));
    expect(await log.list("chat/1")).toMatchObject({ seqs: seqsOf(chat.slice(2)), droppedThrough: chat[1].seq });
    const prices = await log.add(...on("prices/a", 3));
    expect(await log.list("prices/*")).toMatchObject({ seqs: [prices[2].seq], droppedThrough: 0 });
    const [aged] = await log.add({ channel: "other" });
    for (const entry of [aged, chat[1], prices[1]]) await until(() => log.isGone(entry));
    expect(await log.list("chat/*")).toMatchObject({ seqs: seqsOf(chat.slice(2)), droppedThrough: chat[1].seq });
    expect(await log.list("prices/a")).toMatchObject({ seqs: [prices[2].seq], droppedThrough: 0 });
  });

  test("a message under none is heard and not kept, and its position and key work", async () => {
    const log = await open({ retainFor: rules({ "typing/**": "none" }) });
    const items = [{ message: { channel: "typing/1", data: "…" }, pub: "{}" }];
    const { ids } = await log.store.append(items, "k");
    expect(log.heard.map(({ entry }) => entry.message)).toEqual([items[0].message]);
    expect(await log.list("typing/*")).toMatchObject({ seqs: [], droppedThrough: 0 });
    await until(() => log.isGone(log.head));
    expect(await log.store.locate(ids[0])).toBe(log.head.seq);
    expect(await log.store.append(items, "k")).toEqual({ ids, duplicate: true });
  });

  test("an own id whose older use is gone is expired while any newer is known", async () => {
    const log = await open({ retainFor: rules({ "short/*": 1 }) });
    await log.add({ channel: "short/1", id: "twice" }, { channel: "long", id: "twice" });
    await log.add({ channel: "short/2", id: "twice" });
    const later = await log.add(...on("short/1", 2), ...on("short/2", 2));
    for (const entry of [later[0], later[2]]) await until(() => log.isGone(entry));
    expect(await log.store.locate("twice")).toBe("expired");
  });

  test("past the size, a flood loses its own oldest and costs a quiet channel nothing", async () => {
    const log = await open({ retainSize: 300_000 });
    const quiet = await log.add(...on("quiet", 3));
    const flood = [];
    for (const _ of range(10)) flood.push(...(await log.add(...on("flood", 100, { data: "x".repeat(1000) }))));
    const { seqs, droppedThrough } = await until(async () => {
      const listing = await log.list("flood");
      return listing.seqs.length <= 300 && listing;
    });
    expect(seqs.length).toBeGreaterThan(120);
    expect([droppedThrough, ...seqs]).toEqual(seqsOf(flood.slice(-seqs.length - 1)));
    expect(await log.list("quiet")).toMatchObject({ seqs: seqsOf(quiet), droppedThrough: 0, forgottenThrough: 0 });
  });

  test("the oldest emptied channels are forgotten, which no active channel pays for", async () => {
    const log = await open({ retain: 50, retainSize: 500_000, retainFor: rules({ active: 100 }) });
    const [active] = await log.add({ channel: "active" });
    const added = [];
    for (const round of range(5)) {
      added.push(...(await log.add(...range(200).map((n) => ({ channel: `u/${round}/${n}` })))));
    }
    await until(async () => (await log.seqs("u/**")).length === 0);
    await until(async () => (await log.list(added[0].channel)).droppedThrough === 0);
    for (const { channel, seq } of added) {
      const { droppedThrough, forgottenThrough } = await log.list(channel);
      expect(Math.max(droppedThrough, forgottenThrough)).toBeGreaterThanOrEqual(seq);
    }
    expect((await log.list("u/0/*")).forgottenThrough).toBeGreaterThanOrEqual(added[0].seq);
    expect((await log.list(added.at(-1).channel)).droppedThrough).toBe(added.at(-1).seq);
    expect(await log.list("active")).toMatchObject({ seqs: [active.seq], droppedThrough: 0, forgottenThrough: 0 });
    await log.add({ channel: added[0].channel });
    expect((await log.list(added[0].channel)).forgottenThrough).toBeGreaterThanOrEqual(added[0].seq);
  });

  if (survivesRestart) {
    test("after a restart everything still works, and new rules apply to what is stored", async () => {
      const place = await newPlace();
      const before = await Driver.open(place, { retainFor: rules({ a: 100 }) });
      const a = await before.add(...on("a", 90));
      const [b, c] = await before.add({ channel: "b" }, { channel: "c", id: "own" });
      const item = { message: { channel: "c", data: "x" }, pub: "{}" };
      const { ids } = await before.store.append([item], "k");
      before.store.close();

      const log = await Driver.open(place, { retainFor: rules({ a: 2, b: { ms: 1 } }) });
      expect(log.head.seq).toBeGreaterThanOrEqual(before.head.seq);
      for (const entry of [a[87], b]) await until(() => log.isGone(entry));
      expect(await log.list("a")).toMatchObject({ seqs: seqsOf(a.slice(88)), droppedThrough: a[87].seq });
      expect(await log.seqs("c")).toEqual([c.seq, before.head.seq]);
      expect(await log.store.append([item], "k")).toEqual({ ids, duplicate: true });
      await log.add({});
      expect([await log.store.locate(a[0].position), await log.store.locate("own")]).toEqual([a[0].seq, c.seq]);
    });
  }

  test("any run of appends, pauses and restarts lists what a plain model does", async () => {
    const retention = { retain: HOUR, retainFor: rules({ "n/few": 3, "n/*": 70, "l/**": "latest", "t/*": "none" }) };
    const channels = ["", "a", "a/1", "a/1/x", "a/2", "n/few", "n/many", "l/1", "l/2", "t/1"];
    const patterns = [...channels, "*", "**", "a/*", "a/**", "*/1", "n/*", "l/*", "t/*", "absent"];
    const query = fc.record({
      pattern: fc.constantFrom(...patterns),
      pick: fc.constantFrom("oldest", "newest", "latest"),
      limit: fc.constantFrom(1, 2, 7, 45, 1024),
      ends: fc.tuple(fc.nat(100), fc.nat(130)),
    });
    const step = fc.record({
      bursts: fc.array(fc.tuple(fc.constantFrom(...channels), fc.constantFrom(1, 1, 2, 5, 50)), { minLength: 1 }),
      event: fc.nat(39),
      queries: fc.array(query, { minLength: 12, maxLength: 12 }),
    });
    const place = await newPlace();
    let log = await Driver.open(place, retention);
    const model = new Map(channels.map((channel) => [channel, []]));
    const all = [];

    function expected({ pattern, after, through, pick, limit }) {
      let [seqs, droppedThrough] = [[], 0];
      for (const [channel, ever] of model) {
        if (!covers(pattern, channel)) continue;
        const rule = ruleFor(retention, channel);
        const cut = Math.max(0, ever.length - { age: Infinity, count: rule.count, latest: 1, none: 0 }[rule.keeps]);
        if (rule.keeps === "count") droppedThrough = Math.max(droppedThrough, ever[cut - 1] ?? 0);
        const within = ever.slice(cut).filter((seq) => seq > after && seq <= through);
        seqs.push(...(pick === "latest" ? within.slice(-1) : within));
      }
      seqs.sort((a, b) => a - b);
      seqs = pick === "newest" ? seqs.slice(-limit) : seqs.slice(0, limit);
      return { seqs, droppedThrough: Math.max(droppedThrough, after) };
    }

    for (const { bursts, event, queries } of fc.sample(step, { seed, numRuns: 100 })) {
      const batches = bursts.map(([channel, count]) => log.add(...on(channel || undefined, count)));
      for (const added of (await Promise.all(batches)).flat().sort((a, b) => a.seq - b.seq)) {
        model.get(added.channel).push(added.seq);
        all.push(added);
      }
      const replaced = model.get("l/1").at(-2);
      if (event < 2 && replaced) await until(() => log.isGone({ seq: replaced }));
      if (event >= 37 && survivesRestart) {
        log.store.close();
        log = await Driver.open(place, retention);
      }
      for (const { pattern, pick, limit, ends } of queries) {
        const [after, through] = ends.toSorted((a, b) => a - b).map((end) => all[Math.floor((all.length * end) / 100)]);
        const span = { after: ends[0] % 4 === 0 ? 0 : (after ?? all.at(-1)).seq, through: (through ?? all.at(-1)).seq };
        const asked = { pattern, pick, limit, ...span };
        const { seqs, droppedThrough } = await log.list(pattern, asked);
        const got = { seqs, droppedThrough: Math.max(droppedThrough, span.after) };
        expect({ asked, ...got }).toEqual({ asked, ...expected(asked) });
        if (seqs.length > 0) expect(await log.isGone({ seq: seqs[0] })).toBe(false);
        if (after) expect(await log.store.locate(after.position)).toBe(after.seq);
      }
    }
  });
}

describe("the memory store", () => contract(() => "memory", { survivesRestart: false }));
describe("the SQLite store", () => contract(() => join(tempFolder(), "log.db"), { survivesRestart: true }));
needs("redis-server")("the Redis store", () =>
  contract(async () => (await new Redis().start()).url, { survivesRestart: true }),
);
