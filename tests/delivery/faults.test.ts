// Numbered publishers and reconnecting subscribers on two nodes, while things break. The channels have retention rules,
// one subscriber keeps joining and leaving a room, and pipes race with ends.
// FAULT_ROUNDS=10 runs each fault ten times; TEST_SEED picks other faults, timings and routes.
import { expect, test } from "bun:test";
import { DURABLE, needs, Redis, SentinelGroup } from "../support/index.ts";
import { Cluster } from "./cluster.ts";

const ROUNDS = Number(process.env.FAULT_ROUNDS ?? 1);
const TIME_LIMIT_MS = 60_000 * ROUNDS;

async function suffer(cluster: Cluster, faults: (() => Promise<unknown>)[]): Promise<void> {
  const plan = Array(ROUNDS).fill(faults).flat();
  while (plan.length > 0) {
    await cluster.traffic();
    await plan.splice(cluster.pick(plan.length), 1)[0]();
    await cluster.settle();
    expect(cluster.brokenPromises()).toEqual([]);
    cluster.dismissCrowd();
  }
}

needs("redis-server")("every 202 reaches every subscriber once and in one order", () => {
  test(
    "with no gap at all, while nodes are killed, Redis restarts with its data, readers stall and crowds resume",
    async () => {
      const redis = await new Redis(DURABLE).start();
      const cluster = await Cluster.start(redis.url);
      const restart = () => redis.kill().then(() => redis.start());
      await suffer(cluster, [() => cluster.killNode(), () => cluster.storm(), restart, () => cluster.stallReaders()]);
      expect(cluster.gapCount).toBe(0);
      expect(await cluster.jobs.brokenPromises()).toEqual([]);
    },
    TIME_LIMIT_MS,
  );

  test(
    "or a gap stands in its place, when Redis restarts empty or from an old snapshot",
    async () => {
      const redis = await new Redis().start();
      const cluster = await Cluster.start(redis.url);
      const restartFromSnapshot = async (saveEmpty: boolean) => {
        await redis.command("SAVE");
        await cluster.traffic();
        await redis.kill();
        if (saveEmpty) await Bun.file(`${redis.folder}/dump.rdb`).delete();
        await redis.start();
      };
      await suffer(cluster, [() => restartFromSnapshot(true), () => restartFromSnapshot(false), () => cluster.storm()]);
      expect(cluster.gapCount).toBeGreaterThan(0);
    },
    TIME_LIMIT_MS,
  );

  test(
    "or a gap stands in its place, when Sentinel fails over to a replica that lags",
    async () => {
      const group = await new SentinelGroup().start();
      const cluster = await Cluster.start(group.url);
      await suffer(cluster, [() => group.failOver(() => cluster.traffic()), () => cluster.killNode()]);
      expect(cluster.gapCount).toBeGreaterThan(0);
    },
    TIME_LIMIT_MS,
  );
});
