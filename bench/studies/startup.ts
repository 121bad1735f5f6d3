// Times a start with a script, from spawning the process to the answer to its first publish.
import { script } from "../cases.ts";
import { formatFigure, markdownTable, median } from "../report.ts";
import type { Study } from "./study.ts";

const STARTS = 21;
const GOAL_MS = 150;

export const startup: Study = async ({ tinysse, nchan, dir }) => {
  const times = { tinysse: [] as number[], nchan: [] as number[] };
  for (let start = 0; start < STARTS; start++) {
    for (const contender of [tinysse, nchan]) {
      await using server = await contender.start({ flags: script("rooms.lua") }, { dir, redisUrl: "" });
      times[contender.name].push(server.startMs);
    }
  }
  const [ours, peer] = [median(times.tinysse), median(times.nchan)];
  const figures = [ours, Math.max(...times.tinysse), peer].map(formatFigure);
  const row = [...figures, `${formatFigure(ours / peer)}x`, `under ${GOAL_MS} ms`, ours < GOAL_MS ? "yes" : "no"];
  return markdownTable(["ms to the first answer", "Slowest", "Nchan, without a script", "Ratio", "Goal", "Met"], [row]);
};
