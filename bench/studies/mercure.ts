// Private Mercure updates to subscribers with a token each, beside plain channels on the same store.
import { CHANNEL_EACH } from "../cases.ts";
import { cpuPerMessageUs, type Load, type Result } from "../load.ts";
import { formatFigure, markdownTable, medianOfEach } from "../report.ts";
import { KEY, signToken, writeTokens } from "../tokens.ts";
import { type Bench, loadWithoutLoss, STORES, type StoreKind, type Study, startWithStore } from "./study.ts";

const HUB = "/.well-known/mercure";
const USERS = "https://app.test/users";
const FLAGS = ["--mercure", "--mercure-publisher-key", KEY, "--mercure-subscriber-key", KEY];

function loads({ dir }: Bench): Record<string, Load> {
  const mercure = (subs: number, ending: string): Load => ({
    subs,
    channels: subs,
    pubs: 16,
    sub: `${HUB}?topic=${USERS}/#/${encodeURIComponent(ending)}`,
    pub: HUB,
    form: `private=on&topic=${USERS}/#/inbox&`,
    tokens: writeTokens(dir, subs, (number) => ({ mercure: { subscribe: [`${USERS}/${number}/${ending}`] } })),
    bearer: signToken({ mercure: { publish: ["*"] } }),
  });
  return {
    plain: CHANNEL_EACH,
    exact: mercure(10_000, "inbox"),
    templates: mercure(10_000, "{box}"),
    fewTemplates: mercure(1000, "{box}"),
  };
}

async function measure(bench: Bench, kind: StoreKind, load: Load): Promise<Result> {
  await using server = await startWithStore(bench, kind, FLAGS);
  await loadWithoutLoss(bench, server, { ...load, seconds: 1 });
  return await loadWithoutLoss(bench, server, load);
}

export const mercure: Study = async (bench) => {
  const rows = [];
  const all = Object.values(loads(bench));
  for (const kind of STORES) {
    const runs: number[][] = [];
    while (runs.length < bench.runs) {
      const results = [];
      for (const load of all) results.push(await measure(bench, kind, load));
      const [plain, exact, templates, few] = results as [Result, Result, Result, Result];
      const ratios = [exact, templates].map((result) => result.deliveries_per_s / plain.deliveries_per_s);
      runs.push([plain.deliveries_per_s, ...ratios, cpuPerMessageUs(few), cpuPerMessageUs(templates)]);
    }
    rows.push([kind, ...medianOfEach(runs).map(formatFigure)]);
  }
  const costs = ["1,000", "10,000"].map((count) => `µs per update, ${count} templates`);
  return markdownTable(
    ["Store", "Plain channels, deliveries/s", "Exact topics (goal: 0.7)", "Templates (goal: 0.7)", ...costs],
    rows,
  );
};
