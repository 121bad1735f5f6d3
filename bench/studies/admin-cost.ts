// What an open dashboard and a scraper take from the burst case.
import { formatFigure, markdownTable, median } from "../report.ts";
import { freePort } from "../servers.ts";
import { type Bench, loadWithoutLoss, type Study } from "./study.ts";

const GOAL_PERCENT = 5;
const BURST = { subs: 1000, pubs: 16 };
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

async function deliveriesPerSecond(bench: Bench, isWatched: boolean): Promise<number> {
  const address = `127.0.0.1:${freePort()}`;
  const flags = (): string[] => (isWatched ? ["--admin-listen", address] : []);
  await using server = await bench.tinysse.start({ flags }, { dir: bench.dir, redisUrl: "" });
  await using _watcher = isWatched ? await watch(address) : undefined;
  await loadWithoutLoss(bench, server, { ...BURST, seconds: 1 });
  return (await loadWithoutLoss(bench, server, BURST)).deliveries_per_s;
}

export const adminCost: Study = async (bench) => {
  const pairs: { plain: number; watched: number }[] = [];
  while (pairs.length < bench.runs) {
    pairs.push({ plain: await deliveriesPerSecond(bench, false), watched: await deliveriesPerSecond(bench, true) });
  }
  const medians = (["plain", "watched"] as const).map((kind) => formatFigure(median(pairs.map((pair) => pair[kind]))));
  const cost = median(pairs.map(({ plain, watched }) => 100 * (1 - watched / plain)));
  return markdownTable(
    ["Case", "Deliveries/s, no admin port", "With dashboard, tail and scrapes", "Cost", "Goal", "Met"],
    [["burst", ...medians, `${cost.toFixed(1)}%`, `under ${GOAL_PERCENT}%`, cost < GOAL_PERCENT ? "yes" : "no"]],
  );
};
