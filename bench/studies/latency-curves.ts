// Plots latency against the offered rate for three shapes of audience, into docs/latency.svg.
import { join } from "node:path";
import { type Load, type Result, runLoad } from "../load.ts";
import { type Panel, type Point, renderPlot } from "../plot.ts";
import { formatFigure, markdownTable, median } from "../report.ts";
import type { Contender } from "../servers.ts";
import { type Bench, loadWithoutLoss, type Study } from "./study.ts";

const SHAPES: { title: string; load: Load; rates: number[] }[] = [
  { title: "1,000 subscribers", load: { subs: 1000, pubs: 16 }, rates: [10, 30, 100, 300, 1000, 3000, 10_000] },
  {
    title: "10,000 on 1,000 channels",
    load: { subs: 10_000, pubs: 16, channels: 1000, sub: "/sse/c#", pub: "/sse/c#" },
    rates: [300, 1000, 3000, 10_000, 30_000],
  },
  {
    title: "One subscriber",
    load: { subs: 1, pubs: 16 },
    rates: [1000, 3000, 10_000, 20_000, 50_000],
  },
];

const SECONDS = 2;
/** A server that takes less of the offered rate than this has no latency at that rate, only a growing queue. */
const KEEPS_UP = 0.9;

/** The p99 at each rate, up to the first at which the server falls behind. */
async function sweep(bench: Bench, contender: Contender, { load, rates }: (typeof SHAPES)[number]): Promise<number[]> {
  await using server = await contender.start({}, { dir: bench.dir, redisUrl: "" });
  // Nchan now and then drops messages for a lone subscriber. That ends its line, where a loss of ours ends the study.
  const run = (each: Load): Promise<Result> =>
    contender.name === "nchan"
      ? runLoad(bench.generator, server, { ...each, limit: 10 })
      : loadWithoutLoss(bench, server, each);
  await run({ ...load, seconds: 1 });
  const latencies: number[] = [];
  for (const rate of rates) {
    const result = await run({ ...load, rate, seconds: SECONDS });
    if (result.accepted < rate * SECONDS * KEEPS_UP || result.missing !== 0) break;
    latencies.push(result.p99_ms);
  }
  return latencies;
}

function medianCurve(rates: number[], sweeps: number[][]): Point[] {
  const points = rates.map((x, at) => ({ x, y: median(sweeps.map((latencies) => latencies[at] ?? Infinity)) }));
  return points.filter(({ y }) => Number.isFinite(y));
}

export const latencyCurves: Study = async (bench) => {
  const [panels, rows]: [Panel[], string[][]] = [[], []];
  for (const shape of SHAPES) {
    const sweeps = { tinysse: [] as number[][], nchan: [] as number[][] };
    for (let run = 0; run < bench.runs; run++) {
      for (const contender of [bench.tinysse, bench.nchan])
        sweeps[contender.name].push(await sweep(bench, contender, shape));
    }
    const lines = { tinysse: medianCurve(shape.rates, sweeps.tinysse), Nchan: medianCurve(shape.rates, sweeps.nchan) };
    panels.push({ title: shape.title, lines });
    for (const [name, points] of Object.entries(lines)) {
      rows.push([shape.title, name, points.map(({ x, y }) => `${formatFigure(y)} at ${formatFigure(x)}`).join("; ")]);
    }
  }
  await Bun.write(
    join(import.meta.dir, "../../docs/latency.svg"),
    renderPlot(panels, "messages/s offered", "p99 latency, ms"),
  );
  return markdownTable(["Audience", "Server", "p99 in ms, at messages/s"], rows);
};
