// What presence costs: for a crowd that enters one room, and for members who do nothing.
import { createClient } from "redis";
import { compileGenerator, runGenerator } from "../load.ts";
import { formatFigure, markdownTable, median, medianOfEach } from "../report.ts";
import { KEY, signToken, writeTokens } from "../tokens.ts";
import {
  type Bench,
  freshStore,
  residentMb,
  STORES,
  type StoreKind,
  type Study,
  startWithStore,
  streamUntil,
} from "./study.ts";

const CROWD = 5000;
const IDLE = 10_000;
const REST_MS = 8000;
const FLAGS = ["--jwt-key", KEY, "--jwt-grant", "subscribe=**"];
const TRACKED = [...FLAGS, "--presence", "rooms/*"];

type Entry = { seconds: number; events: number; megabytes: number };

export const crowd: Study = async (bench) => {
  const generator = compileGenerator(bench.dir, "ssecrowd");
  const tokens = writeTokens(bench.dir, CROWD, (number) => ({ sub: `user${number}` }));
  const enter = async (kind: StoreKind, watch: 0 | 1): Promise<Entry> => {
    await using server = await startWithStore(bench, kind, watch ? TRACKED : FLAGS);
    const query = watch ? "?presence" : "";
    await runGenerator(generator, server, { subs: 1000, sub: `/sse/rooms/warm-up${query}`, tokens, watch });
    await Bun.sleep(300);
    return await runGenerator(generator, server, { subs: CROWD, sub: `/sse/rooms/1${query}`, tokens, watch });
  };
  const rows = [];
  for (const kind of STORES) {
    const runs: number[][] = [];
    while (runs.length < bench.runs) {
      const [plain, watched] = [await enter(kind, 0), await enter(kind, 1)];
      runs.push([plain.seconds, watched.seconds, watched.seconds / plain.seconds, watched.events, watched.megabytes]);
    }
    rows.push([kind, ...medianOfEach(runs).map(formatFigure)]);
  }
  return markdownTable(
    [
      `${formatFigure(CROWD)} users enter a room`,
      "Connected without presence, s",
      "Every list right, s",
      "Ratio (goal: 2)",
      "Events",
      "MB sent",
    ],
    rows,
  );
};

async function commandsRun(url: string): Promise<number> {
  const client = await createClient({ url, RESP: 2 }).connect();
  const stats = await client.info("stats");
  client.destroy();
  return Number(/total_commands_processed:(\d+)/.exec(stats)?.[1]);
}

/** Gives the node's memory in MB, and the commands a second that Redis runs. */
async function rest(bench: Bench, users: number, flags: string[], roomSize: number): Promise<[number, number]> {
  await using store = await freshStore(bench, "Redis");
  await using server = await store.start(flags);
  const enter = (number: number) => {
    const token = signToken({ sub: `user${number}` });
    return streamUntil(server, `/sse/rooms/${Math.floor(number / roomSize)}?access_token=${token}`, ": ok");
  };
  const sockets = [];
  while (sockets.length < users)
    sockets.push(...(await Promise.all(Array.from({ length: 100 }, (_, n) => enter(sockets.length + n)))));
  await Bun.sleep(REST_MS / 2);
  const before = await commandsRun(store.location);
  await Bun.sleep(REST_MS / 2);
  const figures: [number, number] = [
    residentMb(server),
    ((await commandsRun(store.location)) - before) / (REST_MS / 2000),
  ];
  for (const socket of sockets) socket.destroy();
  return figures;
}

export const idleMembers: Study = async (bench) => {
  const [, fewCommands] = await rest(bench, 100, TRACKED, 10);
  const rows = [["100 in rooms of 10", "", formatFigure(fewCommands)]];
  for (const roomSize of [10, 1]) {
    const [costs, commands]: [number[], number[]] = [[], []];
    while (costs.length < bench.runs) {
      const [[without], [tracked, rate]] = [
        await rest(bench, IDLE, FLAGS, roomSize),
        await rest(bench, IDLE, TRACKED, roomSize),
      ];
      costs.push(((tracked - without) * 1024) / IDLE);
      commands.push(rate);
    }
    rows.push([
      `${formatFigure(IDLE)} in rooms of ${roomSize}`,
      formatFigure(median(costs)),
      formatFigure(median(commands)),
    ]);
  }
  return markdownTable(["Idle members", "KB each (goal: 1)", "Redis commands/s"], rows);
};
