// Each SQLite format that has been released has a fixture here, which every later version must open whole.
import { Database } from "bun:sqlite";
import { expect, test } from "bun:test";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { Driver, rules } from "../store/driver.ts";
import { accepted, gap, Program, range, resume, serveWithStore, tempFolder, until } from "../support/index.ts";
import { expectVersion2Contents } from "./version-2.ts";

const FIXTURES = join(import.meta.dir, "../fixtures");
const FOR_EVER = { retain: Infinity };

const script = `local json = require "json"
  function message(pub)
    local kept = pub.kept
    if pub.msg.event == "kept" then
      pub.msg.data = json { kept.big, kept.float, kept.bytes:byte(), kept.list[3], kept[true], pub.req.query, pub.req.addr.port > 0 }
    end
    return pub
  end`;

async function expectFixtureContents(store: string): Promise<void> {
  const server = await serveWithStore(store, { script, args: ["--retain", "1000y"] });
  await accepted(server, { data: "new" }, "/sse/news");
  const stream = await resume(server, "floor", "/sse/news,orders/*");
  expect(await stream.before("new")).toEqual(["é\nline", '[9223372036854775807,1.0,255,3,"yes","q=1",true]']);
  expect([stream.events[0].id, stream.comments]).toEqual(["own", ["ok", "note"]]);
  expect(await (await resume(server, stream.events[1].id, "/sse/news")).received(1)).toEqual(["new"]);
  expect(await (await resume(server, "own")).received(1)).toEqual(["default channel"]);
  expect(await (await resume(server, "dropped")).received(1)).toEqual([gap("unknown")]);
}

function copyOf(version: number): string {
  const file = join(tempFolder(), "log.db");
  copyFileSync(join(FIXTURES, `sqlite-v${version}.db`), file);
  return file;
}

function edit<T>(file: string, work: (db: Database) => T): T {
  const db = new Database(file);
  try {
    return work(db);
  } finally {
    db.close();
  }
}

test.each([1, 2])("a SQLite file of version %d opens whole", (version) => expectFixtureContents(copyOf(version)));

test("version 2 keeps ends, updates and revocations", () => expectVersion2Contents(copyOf(2)));

test("version 2 is read from its runs, its records and the entries that it had not indexed", async () => {
  const log = await Driver.open(copyOf(2), FOR_EVER);
  const entries = await log.store.fetch(await log.seqs("**"), 1e6);
  expect(entries.map(({ message }) => message.data)).toEqual([
    '{"channel":"job","reason":"done"}',
    ...range(100).map((n) => `${n - 1}`),
    "é\nline",
    "x",
  ]);
  expect((await log.list("old")).droppedThrough).toBe(await log.store.locate("floor"));
});

test("version 1 keeps its positions, its floor, its idempotency keys and the rule for repeated ids", async () => {
  const file = copyOf(1);
  const { floor, own, key, ids } = edit(file, (db) => {
    db.run("update idempotency_keys set time = ?", [Date.now()]);
    db.run("update entries set id = 'own' where channel = ''");
    db.run("update entries set id = 'again' where channel = 'orders/1'");
    db.run("update own_ids set last = first + 2 where id = 'own'");
    db.run("insert into own_ids select 'again', floor_seq - 1, seq from bounds, entries where id = 'again'");
    return db
      .query("select floor_seq as floor, seq as own, key, ids from bounds, idempotency_keys, entries order by seq")
      .get();
  });
  const log = await Driver.open(file, { ...FOR_EVER, retainFor: rules({ news: 1 }) });
  const located = {
    [`${own}-ea30ba05`]: own,
    [`${own}-00000000`]: "unknown",
    [`${floor - 1}-00000000`]: floor - 1,
    [`${own + 3}-ea30ba05`]: "unknown",
    floor,
    own,
    again: "expired",
  };
  for (const [id, seq] of Object.entries(located)) expect([id, await log.store.locate(id)]).toEqual([id, seq]);
  expect(await log.list("news")).toMatchObject({ seqs: [own], droppedThrough: 0, forgottenThrough: floor });
  expect(await log.store.append([{ message: { data: "x" }, pub: "" }], key)).toEqual({
    ids: JSON.parse(ids),
    duplicate: true,
  });
  const [second] = await log.add({ channel: "news" }, { channel: "news" });
  await until(() => log.isGone(second));
  expect([await log.store.locate("own"), await log.store.locate(`${own}-ea30ba05`)]).toEqual(["expired", own]);
});

test("kill -9 during the migration loses nothing", async () => {
  const [count, channels] = [60_000, 30_000];
  const file = copyOf(1);
  const first = edit(file, (db) => {
    const { seq } = db.query("select max(seq) + 1 as seq from entries").get();
    db.run(`with recursive numbers (n) as (select 0 union all select n + 1 from numbers limit ${count})
      insert into entries select ${seq} + n, 'ea30ba05', 'u/' || (n % ${channels}), iif(n % 100, '', 'id' || n), 240,
        json_object('data', '' || n), '{}' from numbers`);
    db.run("insert into own_ids select id, seq, seq from entries where id like 'id%'");
    return seq;
  });

  // Each start is killed a little later than the one before, until one gets through.
  let kills = 0;
  for (let delay = 0; ; delay = delay * 2 + 150) {
    const program = new Program({ args: ["--store", file, "--retain", "1000y"] });
    await program.line(/Migrating|Listening/i);
    await Bun.sleep(delay);
    await program.stop("SIGKILL");
    if (program.lines(/Migrated|Listening/i).length > 0) break;
    kills++;
  }
  expect(kills).toBeGreaterThan(0);

  const log = await Driver.open(file, FOR_EVER);
  expect(await log.seqs("u/*", { limit: count + 1 })).toEqual(range(count).map((n) => first + n - 1));
  const entries = await log.store.fetch(await log.seqs("u/7"), 1e6);
  expect(entries.map(({ message }) => message.data)).toEqual(["7", "30007"]);
  expect(await log.store.locate("id59900")).toBe(first + 59_900);
});
