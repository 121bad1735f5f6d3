import { expect, test } from "bun:test";
import {
  accepted,
  DURABLE,
  gap,
  needs,
  positionOf,
  Redis,
  range,
  resume,
  run,
  type Server,
  serveWithStore,
  until,
} from "../support/index.ts";

const keyOf = (part: string): string => `tinysse:{tinysse:meta}:${part}`;

let keys = 0;
/** Retries as a publisher should. */
function publishOnceBack(server: Server, data: string) {
  const headers = { "idempotency-key": `key ${keys++}` };
  return until(async () => (await server.publish({ data }, "/sse", headers)).status === 202);
}

test("a malformed Redis URL is a usage error that does not repeat it", async () => {
  for (const url of ["redis://:hunter2@host:port", "redis+sentinel://:hunter2@host:1", "postgres://:hunter2@host"]) {
    const { status, stderr } = await run({ args: ["--store", url] });
    expect([status, stderr.includes("--store"), stderr.includes("hunter2")]).toEqual([2, true, false]);
  }
});

needs("redis-server")("nodes that share a Redis", () => {
  test("give everyone one order, share idempotency keys, and keep apart by --store-key", async () => {
    const { url } = await new Redis().start();
    const nodes = [await serveWithStore(url), await serveWithStore(url)];
    const stranger = await (await serveWithStore(url, { args: ["--store-key", "other"] })).subscribe();
    const streams = await Promise.all(nodes.map((node) => node.subscribe()));
    const position = await positionOf(streams[0]);
    const replies = await Promise.all(
      range(100).map((n) =>
        accepted(nodes[n > 50 ? 1 : 0], { data: `${n % 50}` }, "/sse", { "idempotency-key": `${n % 50}` }),
      ),
    );
    expect(replies.filter(({ duplicate }) => !duplicate).map(({ subscribers }) => subscribers)).toEqual(
      Array(50).fill(1),
    );
    await nodes[0].publishData("end");
    const order = await streams[0].before("end");
    expect(new Set(order).size).toBe(50);
    for (const stream of [streams[1], await resume(nodes[1], position)])
      expect(await stream.before("end")).toEqual(order);
    expect(stranger.data).toEqual([]);
  });

  test("refuse publishes while it is away or hangs, keep streams, and lose nothing", async () => {
    const redis = await new Redis(DURABLE).start();
    const node = await serveWithStore(redis.url);
    const stream = await node.subscribe();
    const position = await positionOf(stream);
    await node.publishData("before");
    redis.signal("SIGSTOP");
    expect((await node.publish({ data: "x" }, "/sse/unheard")).status).toBe(503);
    await redis.kill();
    const refusal = await node.publish({ data: "refused" });
    expect([refusal.status, refusal.headers.get("retry-after")]).toEqual([503, "1"]);
    const latecomer = await resume(node, position);
    await redis.start();
    await publishOnceBack(node, "after");
    for (const each of [stream, latecomer]) expect(await each.received(2)).toEqual(["before", "after"]);
  });

  test.each(["FLUSHALL", `DEL ${keyOf("entries")}`, "DEL tinysse:meta"])("give a gap after %s", async (command) => {
    const redis = await new Redis().start();
    const node = await serveWithStore(redis.url);
    const stream = await node.subscribe();
    const { id } = await accepted(node, { data: "before" });
    await redis.command(...command.split(" "));
    await publishOnceBack(node, "after");
    expect(await stream.received(3)).toEqual(["before", gap("unknown"), "after"]);
    expect(await (await resume(node, id)).received(1)).toEqual([gap("unknown")]);
  });

  test("tell even a client whose own id survived that later messages were lost", async () => {
    const redis = await new Redis().start();
    const witness = await serveWithStore(redis.url);
    const live = await witness.subscribe();
    const { id } = await accepted(witness, { data: "saved" });
    await redis.command("SAVE");
    await witness.publishData("lost");
    await redis.kill();
    await redis.start();
    await publishOnceBack(witness, "after");
    expect(await live.received(4)).toEqual(["saved", "lost", gap("unknown"), "after"]);
    const other = await serveWithStore(redis.url);
    expect(await (await resume(other, id)).received(2)).toEqual([gap("unknown"), "after"]);
  });

  test("give ?last and ?latest what survived, without a gap, when they open during a lossy restart", async () => {
    const redis = await new Redis().start();
    const node = await serveWithStore(redis.url);
    await accepted(node, [{ data: "1" }, { data: "2" }], "/sse/a");
    await redis.command("SAVE");
    await accepted(node, { data: "lost" }, "/sse/other");
    await redis.kill();
    const [last, latest] = [await node.subscribe("/sse/a?last=2"), await node.subscribe("/sse/a?latest")];
    await redis.start();
    expect([await last.received(2), await latest.received(1)]).toEqual([["1", "2"], ["2"]]);
  });

  test("start without it, say so without the password, and keep trying", async () => {
    const redis = new Redis(["--requirepass", "hunter/2"]);
    const node = await serveWithStore(`redis://:hunter%2F2@127.0.0.1:${redis.port}/3`);
    expect(await node.line("ERROR")).toContain(`redis://127.0.0.1:${redis.port}/3`);
    const stream = await node.subscribe();
    await redis.start();
    await positionOf(stream);
    await node.publishData("x");
    expect(await stream.received(1)).toEqual(["x"]);
    expect(node.stdout + node.stderr).not.toContain("hunter");
  });

  test("give the streams of a node that started without it what others accepted meanwhile", async () => {
    const redis = await new Redis().start();
    const early = await serveWithStore(redis.url);
    await early.publishData("before the stream");
    const late = await serveWithStore(redis.url.replace("//", "//late:secret@"));
    const stream = await late.subscribe();
    await early.publishData("meanwhile");
    await redis.command("ACL", "SETUSER", "late", "on", ">secret", "~*", "+@all");
    await late.line("Connected to the store");
    await early.publishData("end");
    expect(await stream.before("end")).toEqual(["meanwhile"]);
  });

  test("give 503 while it is out of memory", async () => {
    const redis = await new Redis().start();
    const node = await serveWithStore(redis.url);
    const stream = await node.subscribe();
    await redis.command("CONFIG", "SET", "maxmemory", "1");
    const refusal = await node.publish({ data: "refused" });
    expect([refusal.status, refusal.text]).toEqual([503, expect.stringContaining("OOM")]);
    await redis.command("CONFIG", "SET", "maxmemory", "0");
    await node.publishData("after");
    expect(await stream.received(1)).toEqual(["after"]);
  });

  test("leave nothing behind of messages that have expired", async () => {
    const redis = await new Redis().start();
    const node = await serveWithStore(redis.url, { args: ["--retain", "1ms", "--retain-size", "1KB"] });
    await accepted(node, [...range(300).map((n) => ({ id: `${n}`, channel: `${n}`, data: "x" })), { data: "x" }]);
    await until(async () => (await redis.command("XLEN", keyOf("feed"))) === 0);
    expect((await redis.command("KEYS", "*")).sort()).toEqual(["tinysse:meta", keyOf("feed"), keyOf("nodes")]);
    expect(await redis.command("HMGET", "tinysse:meta", "bytes", "emptied_bytes")).toEqual(["0", "0"]);
  });

  test("take valkey:// for redis://, and need no keys outside their prefix", async () => {
    const redis = await new Redis().start();
    await redis.command("ACL", "SETUSER", "app", "on", ">secret", "~tinysse:*", "+@all", "-@dangerous");
    const node = await serveWithStore(`valkey://app:secret@127.0.0.1:${redis.port}`);
    const { id } = await accepted(node, { data: "a" }, "/sse/x", { "idempotency-key": "k" });
    await accepted(node, { data: "b" }, "/sse/x");
    expect(await (await resume(node, id, "/sse/*")).received(1)).toEqual(["b"]);
    expect(node.lines(/WARN|ERROR/)).toEqual([]);
  });

  test("warn once of a maxmemory-policy that evicts", async () => {
    const redis = await new Redis(["--maxmemory-policy", "volatile-lru"]).start();
    const node = await serveWithStore(redis.url);
    await redis.command("CLIENT", "KILL", "TYPE", "normal");
    await node.line("Connected to the store", 2);
    expect(node.lines("WARN")).toEqual([expect.stringContaining("maxmemory-policy volatile-lru")]);
  });

  test("give 503 within 3 s while it answers reads but holds writes back", async () => {
    const redis = await new Redis().start();
    const node = await serveWithStore(redis.url);
    await redis.command("CLIENT", "PAUSE", "3000", "WRITE");
    expect((await node.publish({ data: "x" })).status).toBe(503);
  });

  test.each([
    ["not a tinysse store", ["SET", "tinysse:meta", "x"]],
    ["not a tinysse store", ["XADD", "tinysse:log", "*", "a", "b"]],
    ["version 3", ["HSET", "tinysse:meta", "format", "3"]],
  ])("refuse keys that are %s, untouched", async (cause, command) => {
    const redis = await new Redis().start();
    await redis.command(...command);
    const changes = async () => /rdb_changes_since_last_save:(\d+)/.exec(await redis.command("INFO"))[1];
    const before = await changes();
    const { status, stderr } = await run({ args: ["--store", redis.url] });
    expect([status, stderr, await changes()]).toEqual([1, expect.stringContaining(cause), before]);
  });
});
