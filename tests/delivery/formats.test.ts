// Each stored format that has been released has a fixture here, which every later version must open whole.
import { expect, test } from "bun:test";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { accepted, gap, needs, Redis, resume, serveWithStore, tempFolder } from "../support/index.ts";

const FIXTURES = join(import.meta.dir, "../fixtures");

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

test("a SQLite file of version 1 opens whole", async () => {
  const file = join(tempFolder(), "log.db");
  copyFileSync(join(FIXTURES, "sqlite-v1.db"), file);
  await expectFixtureContents(file);
});

needs("redis-server")("Redis keys", () => {
  test("of version 1 open whole", async () => {
    const redis = new Redis();
    copyFileSync(join(FIXTURES, "redis-v1.rdb"), join(redis.folder, "dump.rdb"));
    await expectFixtureContents((await redis.start()).url);
  });
});
