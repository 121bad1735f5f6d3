// What only a file can suffer: a crash, a power cut, a full disk.
import { expect, test } from "bun:test";
import { copyFileSync, existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { nextTurn } from "../../src/base/async.ts";
import { StoreUnavailable } from "../../src/store/store.ts";
import { range, tempFolder, until } from "../support/index.ts";
import { Driver, rules } from "./driver.ts";

const newFile = (): string => join(tempFolder(), "log.db");
const seqsOf = (added) => added.map(({ seq }) => seq);

/** The file as a crash at this moment would leave it. */
function snapshot(file: string): string {
  const copy = newFile();
  for (const suffix of ["", "-wal"]) if (existsSync(file + suffix)) copyFileSync(file + suffix, copy + suffix);
  return copy;
}

test("a crash at any step of upkeep leaves each entry listed once, or counted as lost", async () => {
  const retention = { retainFor: rules({ "few/*": 2, "typing/*": "none" }) };
  const file = newFile();
  const log = await Driver.open(file, retention);
  const added = [];
  for (const round of range(4)) {
    const channels = range(150).flatMap((n) => [`all/${n}`, `few/${n}`, `typing/${n}`]);
    added.push(...(await log.add(...channels.map((channel) => ({ channel, id: `${channel}.${round}` })))));
  }
  const under = (start) => added.filter(({ channel }) => channel.startsWith(start));
  const few = under("few/");
  const crashes = [snapshot(file)];
  const upkeep = log.store.upkeep;
  const step = upkeep.step.bind(upkeep);
  upkeep.step = () => {
    const hasMore = step();
    crashes.push(snapshot(file));
    return hasMore;
  };
  await until(() => log.isGone(few[299]));
  log.store.close();
  expect(crashes.length).toBeGreaterThan(3);

  for (const crashed of crashes) {
    const again = await Driver.open(crashed, retention);
    await until(() => again.isGone(few[299]));
    expect(again.head).toEqual(log.head);
    expect(await again.seqs("all/*")).toEqual(seqsOf(under("all/")));
    expect(await again.list("few/*")).toMatchObject({ seqs: seqsOf(few.slice(300)), droppedThrough: few[299].seq });
    expect(await again.list("typing/*")).toMatchObject({ seqs: [], droppedThrough: 0 });
    expect(["few/1.1", "few/1.2"].map((id) => again.store.locate(id))).toEqual(["unknown", few[150].seq]);
  }
});

test("a position from an end that a power cut took is unknown, also once the log has passed it", async () => {
  const file = newFile();
  const log = await Driver.open(file);
  const [kept] = await log.add({});
  const afterCut = snapshot(file);
  const [lost] = await log.add({});
  const again = await Driver.open(afterCut);
  expect(again.store.locate(lost.position)).toBe("unknown");
  await until(async () => (await again.add({}))[0].seq > lost.seq);
  expect([again.store.locate(kept.position), again.store.locate(lost.position)]).toEqual([kept.seq, "unknown"]);
});

test("while the index cannot be written, reads stay right, and it catches up afterwards", async () => {
  const file = newFile();
  const retention = { retainFor: rules({ "u/*": 2 }) };
  const log = await Driver.open(file, retention);
  const added = await log.add(...range(900).map((n) => ({ channel: `u/${n % 300}` })));
  const whole = { seqs: seqsOf(added.slice(300)), droppedThrough: added[299].seq };
  const { db } = log.store;
  db.run("pragma max_page_count = 1");
  await until(() => !log.store.isAvailable);
  await expect(log.add({ data: "x".repeat(50_000) })).rejects.toBeInstanceOf(StoreUnavailable);
  expect(await log.list("u/*")).toMatchObject(whole);

  db.run("pragma max_page_count = 1000000");
  await until(() => log.isGone(added[299]));
  expect([log.store.isAvailable, await log.list("u/*")]).toMatchObject([true, whole]);
  log.store.close();
  const again = await Driver.open(file, retention);
  expect([again.head, await again.list("u/*")]).toMatchObject([log.head, whole]);
});

test.each([
  ["one flood", () => ({ channel: "flood", data: "x".repeat(350) })],
  ["a flood of awkward sizes", () => ({ channel: "flood", data: "x".repeat(2100) })],
  ["many channels", (n) => ({ channel: `users/${n % 500}`, data: "x".repeat(350) })],
  ["a channel and an id for each message", (n) => ({ channel: `jobs/${n}`, id: `id-${n}`, data: "x".repeat(100) })],
])("under %s the file levels off close to the size retained", async (_, messageOf) => {
  const [file, retainSize] = [newFile(), 1_500_000];
  const log = await Driver.open(file, { retainSize });
  for (const round of range(200)) {
    await log.store.append(range(50).map((n) => ({ message: messageOf(round * 50 + n), pub: "{}" })));
    await nextTurn();
  }
  log.store.close();
  expect(statSync(file).size / retainSize).toBeWithin(0.9, 1.4);
});
