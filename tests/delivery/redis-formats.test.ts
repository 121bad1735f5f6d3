// Each Redis format that has been released has a fixture here, which every later version must open whole.
import { expect, test } from "bun:test";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { Driver, rules } from "../store/driver.ts";
import { accepted, gap, needs, Program, Redis, range, resume, serveWithStore, until } from "../support/index.ts";
import { expectVersion2Contents } from "./version-2.ts";

const FOR_EVER = { retain: Infinity };

const script = `local json = require "json"
  function message(pub)
    local kept = pub.kept
    if pub.msg.event == "kept" then
      pub.msg.data = json { kept.big, kept.float, kept.bytes:byte(), kept.list[3], kept[true], pub.req.query, pub.req.addr.port > 0 }
    end
    return pub
  end`;

/** Appends to a log of version 1 as that version did: ARGV has a count, then a channel and an own id to format. */
const APPEND_VERSION_1 = `
  local head = redis.call("HGET", "tinysse:meta", "head")
  for n = 1, ARGV[1] do
    local seq, channel = string.format("%.0f", head:match "^%d+" + 1), ARGV[2]:format(n % 5000)
    local id = ARGV[3]:format(n)
    redis.call("XADD", "tinysse:log", seq .. "-0", "tag", "0123abcd", "prev", head, "channel", channel, "id", id,
      "size", 240, "body", channel == "," and "77" or '{"data":"' .. n .. '"}', "pub", "{}")
    redis.call("ZADD", "tinysse:channels", 0, channel .. "\\1" .. seq)
    if id ~= "" then redis.call("HSETNX", "tinysse:ids", id, seq .. " " .. seq) end
    head = seq .. "-0123abcd"
  end
  redis.call("HSET", "tinysse:meta", "head", head)
  redis.call("HINCRBY", "tinysse:meta", "count", ARGV[1])
  return tonumber(head:match "^%d+")`;

function startFrom(version: number): Promise<Redis> {
  const redis = new Redis();
  copyFileSync(join(import.meta.dir, `../fixtures/redis-v${version}.rdb`), join(redis.folder, "dump.rdb"));
  return redis.start();
}

function appendVersion1(redis: Redis, count: number, channel: string, id = ""): Promise<number> {
  return redis.command("EVAL", APPEND_VERSION_1, "0", `${count}`, channel, id);
}

needs("redis-server")("a Redis log", () => {
  test.each([1, 2])("of version %d opens whole", async (version) => {
    const server = await serveWithStore((await startFrom(version)).url, { script, args: ["--retain", "1000y"] });
    await accepted(server, { data: "new" }, "/sse/news");
    const stream = await resume(server, "floor", "/sse/news,orders/*");
    expect(await stream.before("new")).toEqual(["é\nline", '[9223372036854775807,1.0,255,3,"yes","q=1",true]']);
    expect([stream.events[0].id, stream.comments]).toEqual(["own", ["ok", "note"]]);
    expect(await (await resume(server, stream.events[1].id, "/sse/news")).received(1)).toEqual(["new"]);
    expect(await (await resume(server, "own")).received(1)).toEqual(["default channel"]);
    expect(await (await resume(server, "dropped")).received(1)).toEqual([gap("unknown")]);
  });

  test("of version 2 keeps ends, updates and revocations", async () =>
    expectVersion2Contents((await startFrom(2)).url));

  test("of version 1 keeps its positions, floor, loss marks, idempotency keys and repeated ids", async () => {
    const redis = await startFrom(1);
    const [origin, floor] = await redis.command("HMGET", "tinysse:meta", "origin", "floor");
    await redis.command("HSET", "tinysse:key:k", "origin", origin, "ids", "a\nb");
    await redis.command("HSET", "tinysse:ids", "again", `${origin} ${origin}`);
    const mark = await appendVersion1(redis, 1, ",");
    const seq = await appendVersion1(redis, 1, "late", "again");
    const log = await Driver.open(redis.url, { ...FOR_EVER, retainFor: rules({ late: 1 }) });
    const floorSeq = Number.parseInt(floor, 10);

    expect(await log.list("late")).toMatchObject({ seqs: [mark, seq], droppedThrough: 0, forgottenThrough: floorSeq });
    expect(await log.store.fetch([mark], 1)).toEqual([{ position: { seq: mark, tag: "0123abcd" }, lostThrough: 77 }]);
    const item = { message: { data: "x" }, pub: "" };
    expect(await log.store.append([item], "k")).toEqual({ ids: ["a", "b"], duplicate: true });
    await log.add({});
    const ids = [floor, `${seq}-0123abcd`, `${seq}-ffffffff`, "again"];
    expect(await Promise.all(ids.map((id) => log.store.locate(id)))).toEqual([floorSeq, seq, "unknown", "expired"]);
    await log.add({ channel: "late" });
    expect([await log.isGone({ seq }), await log.store.locate(`${seq}-0123abcd`)]).toEqual([true, seq]);
    expect(await redis.command("EXISTS", "tinysse:log", "tinysse:channels", "tinysse:ids")).toBe(0);
  });

  test("of version 1 is migrated once by nodes that start together, and kill -9 loses nothing", async () => {
    const count = 30_000;
    const redis = await startFrom(1);
    const first = (await appendVersion1(redis, count, "u/%d", "id%d")) - count + 1;
    const args = ["--store", redis.url, "--retain", "1000y"];

    const killed = new Program({ args });
    await killed.line("Migrating");
    await killed.stop("SIGKILL");
    expect(await redis.command("XLEN", "tinysse:log")).toBeWithin(1, count);
    // This is what makes the older release refuse the log.
    expect(await redis.command("HGET", "tinysse:meta", "format")).toBe("2");

    for (const log of await Promise.all(range(2).map(() => Driver.open(redis.url, FOR_EVER)))) {
      expect(await log.seqs("u/*")).toEqual(range(count).map((n) => first + n - 1));
      const entries = await log.store.fetch(await log.seqs("u/7", { limit: 2 }), 1e6);
      expect(entries.map(({ message }) => message.data)).toEqual(["7", "5007"]);
      expect(await log.store.locate(`id${count}`)).toBe(first + count - 1);
    }
  });

  test("of version 1 is put under the retention once it is migrated", async () => {
    const redis = await startFrom(1);
    const seq = await appendVersion1(redis, 3000, "u/%d");
    const log = await Driver.open(redis.url, { retain: 1 });
    await until(async () => (await log.seqs("**")).length === 0);
    expect((await log.list("u/3000")).droppedThrough).toBe(seq);
  });
});
