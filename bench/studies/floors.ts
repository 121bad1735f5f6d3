// Splits the server's time into the kernel's and its own, for the cases in which no writes can be joined.
import { CASES, type Case } from "../cases.ts";
import { formatFigure, markdownTable, median } from "../report.ts";
import { type Contender, startBareBun } from "../servers.ts";
import { type Bench, loadWithoutLoss, type Study } from "./study.ts";

type Start = Contender["start"];

/** Microseconds for each delivery or, without subscribers, for each publish: all, and the kernel's. */
async function measure(bench: Bench, start: Start, { load, warmUp }: Case): Promise<[number, number]> {
  await using server = await start({}, { dir: bench.dir, redisUrl: "" });
  await loadWithoutLoss(bench, server, { ...load, seconds: 1, ...warmUp });
  const result = await loadWithoutLoss(bench, server, load);
  const perUnit = 1e6 / (result.delivered || result.accepted);
  return [result.server_cpu_s * perUnit, result.server_kernel_s * perUnit];
}

export const floors: Study = async (bench) => {
  const rows: string[][] = [];
  for (const benchCase of CASES.filter(({ name }) => ["users", "ingest", "latency"].includes(name))) {
    const starts: [string, Start][] = [
      ["Nchan", bench.nchan.start],
      ["tinysse", bench.tinysse.start],
    ];
    if (benchCase.name !== "latency") starts.push(["A bare hub on Bun.serve", startBareBun]);
    const runs = starts.map((): [number, number][] => []);
    for (let run = 0; run < bench.runs; run++) {
      for (const [at, [, start]] of starts.entries()) runs[at]?.push(await measure(bench, start, benchCase));
    }
    for (const [at, [name]] of starts.entries()) {
      const total = median((runs[at] ?? []).map(([all]) => all));
      const share = median((runs[at] ?? []).map(([all, kernel]) => kernel / all));
      rows.push([benchCase.name, name, formatFigure(total), `${Math.round(share * 100)}%`]);
    }
  }
  return markdownTable(["Case", "Server", "µs of CPU each", "Of that in the kernel"], rows);
};
