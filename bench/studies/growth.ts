// Shows what a delivery and a subscriber cost as the number of subscribers grows tenfold.
import { requireConnections } from "../machine.ts";
import { formatFigure, markdownTable, medianOfEach } from "../report.ts";
import { type Bench, loadWithoutLoss, type Study } from "./study.ts";

const SIZES = [1500, 5000, 15_000];
/** Low enough that each delivery is a write of its own. */
const QUIET_DELIVERIES_PER_S = 15_000;

async function measure(bench: Bench, subs: number): Promise<number[]> {
  await using server = await bench.tinysse.start({}, { dir: bench.dir, redisUrl: "" });
  await loadWithoutLoss(bench, server, { subs: 10, pubs: 1, msgs: 10 });
  const idle = await loadWithoutLoss(bench, server, { subs, pubs: 1, msgs: 1 });
  const burst = await loadWithoutLoss(bench, server, { subs, pubs: 16, seconds: 4 });
  const rate = QUIET_DELIVERIES_PER_S / subs;
  const quiet = await loadWithoutLoss(bench, server, { subs, pubs: 1, rate, msgs: rate * 4, seconds: 0 });
  const costs = [burst, quiet].map((result) => (result.server_cpu_s * 1e6) / result.delivered);
  return [...costs, idle.kb_per_subscriber];
}

export const growth: Study = async (bench) => {
  requireConnections(Math.max(...SIZES));
  const results = new Map(SIZES.map((subs) => [subs, [] as number[][]]));
  for (let run = 0; run < bench.runs; run++) for (const [subs, runs] of results) runs.push(await measure(bench, subs));
  const columns = ["µs per delivery, burst", "µs per delivery, low rate", "KB per subscriber"];
  const rows = [...results].map(([subs, runs]) => [subs, ...medianOfEach(runs)]);
  return markdownTable(
    ["Subscribers", ...columns],
    rows.map((row) => row.map(formatFigure)),
  );
};
