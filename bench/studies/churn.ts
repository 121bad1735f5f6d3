// Shows memory over ten minutes in which subscribers and channels come and go, with a script and a store.
// Every subscriber is a new user who watches a room's members. Every other round goes through pipes that end their channels.
import { script } from "../cases.ts";
import { formatFigure, markdownTable, median } from "../report.ts";
import { KEY } from "../tokens.ts";
import { loadWithoutLoss, residentMb, type Study, startWithStore } from "./study.ts";

const MINUTES = 10;
const ROUND = { subs: 1000, pubs: 8, channels: 100, rate: 2000, seconds: 1 };
const PIPES = { subs: 200, pubs: 200, channels: 200, window: 8, msgs: 4000, seconds: 0 };

export const churn: Study = async (bench) => {
  await using server = await startWithStore(bench, "SQLite", [
    "--retain-size",
    "32MB",
    "--presence",
    "**",
    // With a publish hook, ending a channel takes a key.
    "--publish-key",
    KEY,
    ...script("churn.lua")(),
  ]);
  const levels: string[] = [];
  let [round, subscribers] = [0, 0];
  for (const began = performance.now(); levels.length < MINUTES; ) {
    const samples: number[] = [];
    while (performance.now() - began < (levels.length + 1) * 60_000) {
      const path = `/sse/r${++round}/c#`;
      const load = round % 2 === 0 ? { ...PIPES, pub: `${path}?end` } : { ...ROUND, pub: path };
      await loadWithoutLoss(bench, server, { ...load, bearer: KEY, sub: `${path}?presence&user=a+b` });
      subscribers += load.subs;
      samples.push(residentMb(server));
    }
    levels.push(formatFigure(median(samples)));
  }
  const title = `Minute (${formatFigure(subscribers)} subscribers in all)`;
  return markdownTable([title, ...levels.map((_, minute) => `${minute + 1}`)], [["MB", ...levels]]);
};
