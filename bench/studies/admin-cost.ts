// What an open dashboard and a scraper take from the burst case.
import { formatFigure, markdownTable } from "../report.ts";
import { freePort } from "../servers.ts";
import { loadWithoutLoss, type Study } from "./study.ts";

const GOAL_PERCENT = 5;
const BURST = { subs: 1000, pubs: 16, seconds: 1 };
const ROUNDS_PER_RUN = 15;
const POLL_MS = 1000;

/** Asks what the page and Prometheus ask. Disposing of it fails if they were not served throughout. */
async function watch(address: string): Promise<AsyncDisposable> {
  const leaving = new AbortController();
  const get = async (path: string): Promise<Response> => {
    const response = await fetch(`http://${address}${path}`, { signal: leaving.signal });
    if (!response.ok) throw new Error(`${path} got ${response.status}: ${await response.text()}`);
    return response;
  };
  // The burst is on the default channel, so the tail matches every message.
  const feed = await get("/api/feed?tail=");
  let hasTailed = false;
  const read = async (): Promise<never> => {
    for await (const chunk of feed.body ?? []) hasTailed ||= Buffer.from(chunk).includes('"skipped"');
    throw new Error("the dashboard's feed ended");
  };
  const poll = async (path: string): Promise<never> => {
    while (true) await Promise.all([get(path).then((response) => response.bytes()), Bun.sleep(POLL_MS)]);
  };
  let failure: unknown;
  Promise.all([read(), poll("/metrics"), poll("/api/connections")]).catch((error) => {
    failure = error;
  });
  return {
    async [Symbol.asyncDispose]() {
      const fault = failure ?? (hasTailed ? undefined : new Error("the tail showed nothing"));
      leaving.abort();
      if (fault) throw fault;
    },
  };
}

// The cost is far smaller than a machine's drift, so one server takes many short turns with and without a watcher.
export const adminCost: Study = async (bench) => {
  const address = `127.0.0.1:${freePort()}`;
  await using server = await bench.tinysse.start(
    { flags: () => ["--admin-listen", address] },
    { dir: bench.dir, redisUrl: "" },
  );
  const rate = async (isWatched: boolean): Promise<number> => {
    await using _watcher = isWatched ? await watch(address) : undefined;
    return (await loadWithoutLoss(bench, server, BURST)).deliveries_per_s;
  };
  await rate(true);
  const totals = { plain: 0, watched: 0 };
  const costs: number[] = [];
  while (costs.length < bench.runs * ROUNDS_PER_RUN) {
    const [before, first, second, after] = [await rate(false), await rate(true), await rate(true), await rate(false)];
    totals.plain += before + after;
    totals.watched += first + second;
    costs.push(100 * (1 - (first + second) / (before + after)));
  }
  const cost = costs.reduce((sum, each) => sum + each) / costs.length;
  const error = Math.hypot(...costs.map((each) => each - cost)) / Math.sqrt(costs.length * (costs.length - 1));
  const rates = Object.values(totals).map((total) => formatFigure(total / costs.length / 2));
  return markdownTable(
    ["Deliveries/s, unwatched", "With dashboard, tail and scrapes", "Cost ± standard error", "Goal", "Met"],
    [
      [
        ...rates,
        `${cost.toFixed(1)}% ± ${error.toFixed(1)}`,
        `under ${GOAL_PERCENT}%`,
        cost < GOAL_PERCENT ? "yes" : "no",
      ],
    ],
  );
};
