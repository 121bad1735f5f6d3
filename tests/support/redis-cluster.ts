import { freePort } from "./ports.ts";
import { range } from "./range.ts";
import { Redis } from "./redis.ts";
import { until } from "./until.ts";

const SLOT_RANGES = [
  ["0", "5460"],
  ["5461", "10922"],
  ["10923", "16383"],
];

/** Three masters with a replica each. */
export class RedisCluster {
  private readonly busPorts = range(6).map(freePort);
  private readonly nodes = this.busPorts.map(
    (port) =>
      new Redis([
        ...["--cluster-enabled", "yes", "--cluster-port", `${port}`, "--cluster-node-timeout", "1500"],
        // A replica may take over although it has heard nothing for a while.
        ...["--cluster-replica-validity-factor", "0", "--repl-ping-replica-period", "1"],
      ]),
  );

  async start(): Promise<this> {
    const { nodes, busPorts } = this;
    await Promise.all(nodes.map((node) => node.start()));
    for (const [at, node] of nodes.entries()) {
      await node.command("CLUSTER", "SET-CONFIG-EPOCH", `${at + 1}`);
      if (at < 3) await node.command("CLUSTER", "ADDSLOTSRANGE", ...SLOT_RANGES[at]);
    }
    for (const [at, node] of nodes.entries()) {
      for (let other = 0; other < at; other++) {
        await node.command("CLUSTER", "MEET", "127.0.0.1", `${nodes[other].port}`, `${busPorts[other]}`);
      }
    }
    for (const [at, replica] of nodes.slice(3).entries()) {
      const id = await nodes[at].command("CLUSTER", "MYID");
      await until(() => replica.command("CLUSTER", "REPLICATE", id).catch(() => false));
    }
    for (const node of nodes) {
      await until(async () => (await node.command("CLUSTER", "INFO")).includes("cluster_state:ok"));
      await until(async () => (await node.command("CLUSTER", "SLOTS")).every((slots) => slots.length === 4));
    }
    return this;
  }

  /** The servers of the slot that a key is in, and a master of other slots. */
  async serversOf(key: string): Promise<{ master: Redis; replica: Redis; stranger: Redis }> {
    const slot = await this.nodes[0].command("CLUSTER", "KEYSLOT", key);
    const at = SLOT_RANGES.findIndex(([, last]) => slot <= Number(last));
    return { master: this.nodes[at], replica: this.nodes[at + 3], stranger: this.nodes[(at + 1) % 3] };
  }
}
