// Shows memory over ten minutes in which subscribers and channels come and go, with a script and a store.
import { script } from "../cases.ts";
import { formatFigure, markdownTable, median } from "../report.ts";
import { loadWithoutLoss, residentMb, type Study, startWithStore } from "./study.ts";

const MINUTES = 10;
const ROUND = { subs: 1000, pubs: 8, channels: 100, rate: 2000, seconds: 1 };

export const churn: Study = async (bench) => {
  await using server = await startWithStore(bench, "SQLite", ["--retain-size", "32MB", ...script("churn.lua")()]);
  const levels: string[] = [];
  let round = 0;
  for (const began = performance.now(); levels.length < MINUTES; ) {
    const samples: number[] = [];
    while (performance.now() - began < (levels.length + 1) * 60_000) {
      const path = `/sse/r${++round}/c#`;
      await loadWithoutLoss(bench, server, { ...ROUND, sub: `${path}?user=a+b`, pub: path });
      samples.push(residentMb(server));
    }
    levels.push(formatFigure(median(samples)));
  }
  const title = `Minute (${formatFigure(round * ROUND.subs)} subscribers in all)`;
  return markdownTable([title, ...levels.map((_, minute) => `${minute + 1}`)], [["MB", ...levels]]);
};
