// Times the `json` module from inside a script. Nchan has nothing to compare it with.
import { script } from "../cases.ts";
import { formatFigure, markdownTable, median } from "../report.ts";
import type { Contender } from "../servers.ts";
import type { Study } from "./study.ts";

const GOAL_MICROSECONDS = 100;
const CALLS = ["encode", "decode"] as const;

type Timing = Record<"bytes" | (typeof CALLS)[number], number>;

async function timeOnce(tinysse: Contender, dir: string): Promise<Timing> {
  // The script measures as it loads, so it has finished when the server answers.
  const server = await tinysse.start({ flags: script("json.lua") }, { dir, redisUrl: "" });
  const output = await server.stop();
  const figures = /^\{.*\}$/m.exec(output);
  if (!figures) throw new Error(`json: the script printed no figures:\n${output}`);
  return JSON.parse(figures[0]);
}

export const json: Study = async ({ tinysse, dir, runs }) => {
  const timings: Timing[] = [];
  while (timings.length < runs) timings.push(await timeOnce(tinysse, dir));
  const rows = CALLS.map((call) => {
    const cost = median(timings.map((timing) => timing[call]));
    const met = cost < GOAL_MICROSECONDS ? "yes" : "no";
    return [`json.${call}`, `${timings[0]?.bytes} bytes`, formatFigure(cost), `under ${GOAL_MICROSECONDS}`, met];
  });
  return markdownTable(["Call", "Document", "µs", "Goal", "Met"], rows);
};
