// What the Redis store does beyond the contract of all stores.
import { expect, test } from "bun:test";
import { openStore } from "../../src/store/open.ts";
import { Driver, HOUR } from "../store/driver.ts";
import { cleanUp, needs, Redis, range, until } from "../support/index.ts";

const FEED = "tinysse:{tinysse:meta}:feed";
const SCRIPT_CALLS = "cmdstat_evalsha:calls=";

needs("redis-server")("the Redis store", () => {
  test("gives publishes that arrive together one script call", async () => {
    const redis = await new Redis().start();
    const log = await Driver.open(redis.url);
    const items = (n) => [{ message: { channel: `c/${n}`, data: `${n}` }, pub: "{}" }];
    const replies = await Promise.all(
      range(200).map((n) => log.store.append(items(n), n % 2 ? undefined : `${n % 50}`)),
    );
    expect(await redis.command("XLEN", FEED)).toBe(1);
    const stored = range(200).filter((n) => n % 2 || n <= 50);
    expect(log.heard.map(({ item }) => item.message.data)).toEqual(stored.map(String));
    const idOf = new Map(log.heard.map(({ entry: { message, position } }) => [message.data, position]));
    expect(replies).toEqual(
      range(200).map((n) => {
        const { seq, tag } = idOf.get(`${stored.includes(n) ? n : n % 50 || 50}`);
        return { ids: [`${seq}-${tag}`], duplicate: !stored.includes(n) };
      }),
    );
  });

  test("answers a storm of questions in few calls and few bytes, and appends go first", async () => {
    const redis = await new Redis().start();
    const log = await Driver.open(redis.url);
    const added = await log.add(...range(100).map(() => ({ channel: "news" })));
    const [calls, bytes] = [await redis.statistic(SCRIPT_CALLS), await redis.statistic("total_net_output_bytes:")];
    const storm = Promise.all(range(2000).map(() => log.seqs("news")));
    expect(await Promise.race([storm, log.add({}).then(() => "append")])).toBe("append");
    expect(new Set((await storm).map(String))).toEqual(new Set([String(added.map(({ seq }) => seq))]));
    expect((await redis.statistic(SCRIPT_CALLS)) - calls).toBeLessThan(200);
    expect((await redis.statistic("total_net_output_bytes:")) - bytes).toBeLessThan(2000 * 400);
  });

  test("lets a node that has fallen off the feed jump without a loss, and accepts its publish", async () => {
    const redis = await new Redis().start();
    const other = await Driver.open(redis.url);
    const store = await openStore(redis.url, { storeKey: "tinysse", retain: HOUR, retainSize: 256e6, retainFor: [] });
    cleanUp(() => store.close());
    const [story, pause] = [[], Promise.withResolvers()];
    await store.start({
      appended: ({ message }) => story.push(message.data),
      jumped: ({ seq }, loss) => story.push({ seq, loss }),
      pace: () => pause.promise,
    });
    await other.add({ data: "heard" });
    await until(() => story.includes("heard"));
    const appending = store.append([{ message: { id: "own", data: "skipped" }, pub: "" }]);
    const { entry } = await until(() => other.heard[1]);
    await other.add({ data: "next" });
    await redis.command("XTRIM", FEED, "MAXLEN", "1");
    pause.resolve();
    expect(await appending).toEqual({ ids: ["own"], duplicate: false });
    await until(() => story.includes("next"));
    expect(story.slice(1)).toEqual(["heard", { seq: entry.position.seq, loss: undefined }, "next"]);
  });

  test("never knows a position from an end that was lost, even with no witness left", async () => {
    const redis = await new Redis().start();
    const before = await Driver.open(redis.url);
    const [saved] = await before.add({});
    await redis.command("SAVE");
    const [lost] = await before.add({});
    before.store.close();
    await redis.kill();
    const log = await Driver.open((await redis.start()).url);
    await log.add({});
    expect([await log.store.locate(saved.position), await log.store.locate(lost.position)]).toEqual([
      saved.seq,
      "unknown",
    ]);
  });

  test("marks a loss that broke no connection, and remembers the mark after dropping it", async () => {
    const redis = await new Redis(["--enable-debug-command", "local"]).start();
    const log = await Driver.open(redis.url, { retain: 1000 });
    await redis.command("SAVE");
    const [lost] = await log.add({ channel: "a" });
    await redis.command("DEBUG", "RELOAD", "NOSAVE");
    await until(() => log.add({ channel: "b" }).catch(() => false));
    const [mark] = await log.store.fetch(await log.seqs("quiet"), 1e6);
    expect(mark.lostThrough).toBe(lost.seq);
    expect(await log.seqs("quiet", { pick: "newest" })).toEqual([]);
    await until(() => log.isGone(mark.position));
    expect((await log.list("quiet")).forgottenThrough).toBe(mark.position.seq);
  });

  test("begins a new log whichever of its keys is evicted", async () => {
    const redis = await new Redis().start();
    const parts = ["feed", "entries", "index", "channels", "names", "due", "sizes", "ids"];
    for (const part of parts) {
      const log = await Driver.open(redis.url);
      const [{ position }] = await log.add({ id: "own" });
      log.store.close();
      expect(await redis.command("DEL", `tinysse:{tinysse:meta}:${part}`)).toBe(1);
      const next = await Driver.open(redis.url);
      expect([part, await next.store.locate(position), await next.seqs("")]).toEqual([part, "unknown", []]);
      next.store.close();
    }
  });

  test.each([
    ["one flood", () => "flood"],
    ["many small channels", (n) => `users/${n}/inbox`],
  ])("uses about --retain-size of memory for %s", async (_, channelOf) => {
    const redis = await new Redis().start();
    const log = await Driver.open(redis.url, { retainSize: 4e6 });
    for (const round of range(30)) {
      await log.add(...range(400).map((n) => ({ channel: channelOf(400 * round + n), data: "x".repeat(300) })));
    }
    await redis.command("XTRIM", FEED, "MAXLEN", "0");
    let used = 0;
    for (const key of await redis.command("KEYS", "*")) {
      used += await redis.command("MEMORY", "USAGE", key, "SAMPLES", "0");
    }
    expect(used / 4e6).toBeWithin(0.75, 1.2);
  });
});
