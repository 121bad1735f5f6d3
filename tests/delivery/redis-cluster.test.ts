import { expect, test } from "bun:test";
import { accepted, needs, positionOf, resume, type Server, serveWithStore, until } from "../support/index.ts";
import { RedisCluster } from "../support/redis-cluster.ts";

/** Retries as a publisher should. */
function publish(node: Server, data: string) {
  return until(async () => {
    const { status } = await node.publish({ data }, "/sse/news", { "idempotency-key": data });
    expect([202, 503]).toContain(status);
    return status === 202;
  });
}

needs("redis-server")("on a Redis Cluster", () => {
  test("nodes find the log from any address, and follow a planned failover and a crash", async () => {
    const { master, replica, stranger } = await (await new RedisCluster().start()).serversOf("tinysse:meta");
    // The second knows only an address that will be gone.
    const nodes = await Promise.all([serveWithStore(stranger.url), serveWithStore(replica.url)]);
    const stream = await nodes[1].subscribe("/sse/*");
    const position = await positionOf(stream);
    await accepted(nodes[0], { id: "own", data: "first" }, "/sse/news", { "idempotency-key": "first" });
    expect(nodes.flatMap((node) => node.lines("ERROR"))).toEqual([]);

    await replica.command("CLUSTER", "FAILOVER");
    await until(async () => (await master.command("INFO", "replication")).includes("master_link_status:up"));
    await publish(nodes[0], "after the failover");

    await stream.before("after the failover");
    const offset = await replica.statistic("master_repl_offset:");
    await until(async () => (await master.statistic("slave_repl_offset:")) >= offset);
    await replica.kill();
    for (const node of nodes) await publish(node, "after the crash");
    await publish(nodes[1], "first");
    await publish(nodes[1], "end");

    const all = ["first", "after the failover", "after the crash"];
    expect(await stream.before("end")).toEqual(all);
    expect(await (await resume(nodes[0], position, "/sse/**")).before("end")).toEqual(all);
    expect(await (await resume(nodes[1], "own", "/sse/news")).before("end")).toEqual(all.slice(1));
  }, 60_000);
});
