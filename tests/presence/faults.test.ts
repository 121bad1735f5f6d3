// Users come and go on three nodes while things break. FAULT_ROUNDS and TEST_SEED work as in the delivery tests.
import { expect, test } from "bun:test";
import { needs, Redis, range, type Subscriber, seed, until } from "../support/index.ts";
import { listIn, Node, told } from "./support.ts";

const ROUNDS = Number(process.env.FAULT_ROUNDS ?? 1);
const ROOMS = ["rooms/1", "rooms/2"];
/** A killed node's members may stay for the grace and this long. */
const MENDING_MS = 16_000;
const LISTENER = `local tinysse = require "tinysse"
  for _, change in ipairs { "join", "leave" } do
    tinysse.on(change, function(channel, user) print("heard", change, channel, user) end)
  end`;

needs("redis-server")("presence on three nodes", () => {
  test(
    "every watcher ends with the true list, while nodes are killed and Redis restarts, loses its end or is wiped",
    async () => {
      let state = seed;
      const pick = (count: number): number => {
        state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
        return Math.floor((state / 2 ** 32) * count);
      };
      const redis = await new Redis().start();
      const nodes = await Promise.all(range(3).map(() => Node.start(redis.url)));
      let open: { user?: string; room: string; stream: Subscriber }[] = [];
      const churn = async () => {
        for (const _ of range(25)) {
          const [user, room] = [`u${pick(30)}`, ROOMS[pick(2)]];
          if (pick(5) < 2) open.splice(pick(open.length), 1)[0]?.stream.close();
          else if (pick(8) === 0) open.push({ room, stream: await nodes[pick(3)].enter(user, "rooms/*?presence") });
          else open.push({ user, room, stream: await nodes[pick(3)].enter(user, `${room}?presence`) });
        }
      };
      const restart = async (before?: () => Promise<unknown>) => {
        await redis.command("SAVE");
        await before?.();
        await redis.kill();
        await churn();
        await redis.start();
      };
      const kill = async (at = pick(3)) => {
        await nodes[at].server.stop("SIGKILL");
        nodes[at] = await Node.start(redis.url);
      };
      const wrongLists = () => {
        open = open.filter(({ stream }) => !stream.ended);
        return open.flatMap(({ room, stream }) => {
          const truth = [...new Set(open.flatMap((each) => (each.room === room && each.user) || []))].sort();
          return String(listIn(stream, room).users) === String(truth)
            ? []
            : `${listIn(stream, room).users} is not ${truth}`;
        });
      };
      const faults = [kill, restart, () => restart(churn), () => kill().then(() => redis.command("FLUSHALL"))];
      const plan = Array(ROUNDS).fill(faults).flat();
      while (plan.length > 0) {
        await churn();
        await plan.splice(pick(plan.length), 1)[0]();
        await churn();
        await until(
          () => Bun.sleep(100).then(() => wrongLists().length === 0),
          () => wrongLists().join("\n"),
          MENDING_MS,
        );
      }
      for (const { stream } of open) stream.close();
      await until(async () => (await redis.command("KEYS", "*:[sm]e[am][tb]*s")).length === 0, undefined, MENDING_MS);
      expect(await nodes[0].members()).toEqual([]);
    },
    90_000 * ROUNDS,
  );

  test("a rolling restart, and a wipe of Redis, cause no event; who does not come back leaves", async () => {
    const redis = await new Redis().start();
    const start = () => Node.start(redis.url, { script: LISTENER, env: { TINYSSE_PRESENCE_GRACE: "2s" } });
    const all = await Promise.all(range(3).map(start));
    const [steady, ...nodes] = all;
    const users = ["ada", "bob"];
    for (const [at, user] of users.entries()) await nodes[at].watch(user);
    await nodes[1].watch("gone");
    const watcher = await steady.watch("eve");
    for (const [at, user] of users.entries()) {
      const replacement = await start();
      all.push(replacement);
      await nodes[at].server.stop();
      await replacement.enter(user);
    }
    await watcher.received(2);
    await redis.command("FLUSHALL");
    await until(async () => (await redis.command("KEYS", "*:members")).length > 0);
    // Whoever leaves while nothing is written down is found missing when the lists are compared.
    const late = await steady.watch("late");
    for (const node of all.slice(3)) expect(await node.members()).toContain("late");
    await redis.kill();
    late.close();
    await Bun.sleep(2200);
    await redis.start();
    await until(() => !listIn(watcher).users.includes("late"));
    expect(told(watcher).filter((line) => line !== "gap")).toEqual([
      "members rooms/1 ada,bob,eve,gone",
      "leave rooms/1 gone",
      "join rooms/1 late",
      "members rooms/1 ada,bob,eve",
    ]);
    const heard = () =>
      all.flatMap(({ server }) => server.lines("heard\t")).map((line) => line.split("\t").slice(1).join(" "));
    await until(() => heard().length >= 7);
    expect(heard().sort()).toEqual([
      ...["ada", "bob", "eve", "gone", "late"].map((user) => `join rooms/1 ${user}`),
      ...["gone", "late"].map((user) => `leave rooms/1 ${user}`),
    ]);
  }, 45_000);
});
