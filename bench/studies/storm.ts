// Times a reconnect storm on a node that has just started, against the same clients getting the same messages live.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { compileGenerator, runGenerator } from "../load.ts";
import { requireConnections } from "../machine.ts";
import { formatFigure, markdownTable, median } from "../report.ts";
import type { Server } from "../servers.ts";
import { type Bench, freshStore, peakMb, publishBatch, STORES, type StoreKind, type Study } from "./study.ts";

const [FEW, MANY] = [2000, 10_000];
const GOAL = { ratio: 1.5, peakMb: 200 };
const BATCH = 1000;
const FLAGS = ["--max-body-size", "1MB"];

interface Scenario {
  name: string;
  /** The clients' path; "#" is a client's number. */
  sub: string;
  missed: number;
  /** Whose messages there are. 0 stands for everyone. */
  owners(clients: number): number[];
  channel(owner: number, place: number): string;
}

const numbers = (count: number): number[] => Array.from({ length: count }, (_, index) => index + 1);

const SCENARIOS: Scenario[] = [
  { name: "the same 200", sub: "/sse/news", missed: 200, owners: () => [0], channel: () => "news" },
  {
    name: "2 of `users/N/**`",
    sub: "/sse/users/#/**",
    missed: 2,
    owners: numbers,
    channel: (owner, place) => `users/${owner}/${place % 2 ? "inbox" : "alerts"}`,
  },
];

interface Trial {
  kind: StoreKind;
  scenario: Scenario;
  clients: number;
}

/** Counts of ssestorm.c that void a run. */
const FAULTS = ["unserved", "wrong", "closed", "refused", "bystander_unanswered"] as const;
type Figure = "ms" | "server_cpu_ms" | "client_cpu_ms" | `bystander_${"sent" | "refused" | "reply_ms" | "worst_ms"}`;
type Printed = Record<Figure | (typeof FAULTS)[number], number>;
type Result = Printed & { peakMb: number };
type Way = "live" | "resumed";
type Pair = Record<Way, Result>;

/** 100-byte messages, stamped as ssestorm.c expects. No batch parts an owner's, so batches may overtake each other. */
function batchesOf({ scenario, clients }: Trial, places: number[]): object[][] {
  const messages = scenario.owners(clients).flatMap((owner) =>
    places.map((place) => ({
      channel: scenario.channel(owner, place),
      data: `~${String(owner * 1000 + place).padStart(9, "0")}`.padEnd(100, "x"),
    })),
  );
  const size = BATCH - (BATCH % places.length);
  return numbers(Math.ceil(messages.length / size)).map((n) => messages.slice((n - 1) * size, n * size));
}

/** Gives the last id. */
async function publishAll(server: Server, batches: object[][]): Promise<string | undefined> {
  let ids: string[] = [];
  for (const batch of batches) ids = await publishBatch(server, batch);
  return ids.at(-1);
}

async function measure(bench: Bench, generator: string, trial: Trial, way: Way): Promise<Result> {
  const { kind, scenario, clients } = trial;
  const missed = batchesOf(trial, numbers(scenario.missed));
  await using store = await freshStore(bench, kind);
  await using before = await store.start(FLAGS);
  // Every client has had one message already, which it must not get again.
  const id = await publishAll(before, batchesOf(trial, [0]));
  const batches = join(bench.dir, "batches.jsonl");
  if (way === "resumed") await publishAll(before, missed);
  else writeFileSync(batches, missed.map((batch) => `${JSON.stringify(batch)}\n`).join(""));

  // The memory store would not outlive a restart.
  await using restarted = kind === "memory" ? undefined : await before.stop().then(() => store.start(FLAGS));
  const server = restarted ?? before;
  const options = {
    subs: clients,
    each: scenario.missed,
    sub: scenario.sub,
    ...(way === "live" ? { batches } : { id }),
  };
  const result = { ...(await runGenerator<Printed>(generator, server, options)), peakMb: peakMb(server) };

  const label = `storm, ${kind}, ${clients} clients, ${scenario.name}, ${way}`;
  console.error(`${label}: ${describe(result)}`);
  const faults = FAULTS.filter((fault) => result[fault] !== 0).map((fault) => `${result[fault]} ${fault}`);
  if (faults.length > 0) throw new Error(`${label}: ${faults.join(", ")}\n${await server.stop()}`);
  return result;
}

function describe(result: Result): string {
  const [ms, server, client, peak, reply, worst] = [
    result.ms,
    result.server_cpu_ms,
    result.client_cpu_ms,
    result.peakMb,
    result.bystander_reply_ms,
    result.bystander_worst_ms,
  ].map(formatFigure);
  return `${ms} ms (CPU: server ${server}, clients ${client}), ${peak} MB, bystander waited ${reply} ms for a reply and ${worst} ms for its message`;
}

/** Times are medians. Memory and the bystander's wait are the worst of any run. */
function summarize(pairs: Pair[]) {
  const all = (way: Way, figure: keyof Result): number[] => pairs.map((pair) => pair[way][figure]);
  const total = (figure: keyof Result): number => all("resumed", figure).reduce((sum, count) => sum + count, 0);
  return {
    ms: median(all("resumed", "ms")),
    liveMs: median(all("live", "ms")),
    ratio: median(pairs.map(({ live, resumed }) => resumed.ms / live.ms)),
    peak: Math.max(...all("resumed", "peakMb")),
    sent: total("bystander_sent"),
    refused: total("bystander_refused"),
    worst: Math.max(...all("resumed", "bystander_worst_ms")),
    liveWorst: Math.max(...all("live", "bystander_worst_ms")),
  };
}

type Summary = ReturnType<typeof summarize>;

function cellsOf(clients: number, summary: Summary, meetsGoal: boolean): string[] {
  const { ms, liveMs, ratio, peak, sent, refused, worst, liveWorst } = summary;
  return [
    ...[clients, ms, liveMs].map(formatFigure),
    `${formatFigure(ratio)}x`,
    formatFigure(peak),
    `${refused} of ${sent}`,
    `${formatFigure(worst)} (${formatFigure(liveWorst)})`,
    meetsGoal && refused === 0 ? "yes" : "no",
  ];
}

export const storm: Study = async (bench) => {
  requireConnections(MANY);
  const generator = compileGenerator(bench.dir, "ssestorm");
  const run = async (trial: Trial): Promise<Summary> => {
    const pairs: Pair[] = [];
    while (pairs.length < bench.runs) {
      const live = await measure(bench, generator, trial, "live");
      pairs.push({ live, resumed: await measure(bench, generator, trial, "resumed") });
    }
    return summarize(pairs);
  };

  const rows: string[][] = [];
  const growth = MANY / FEW;
  for (const kind of STORES) {
    for (const scenario of SCENARIOS) {
      const few = await run({ kind, scenario, clients: FEW });
      const many = await run({ kind, scenario, clients: MANY });
      rows.push(
        [kind, scenario.name, ...cellsOf(FEW, few, few.ratio <= GOAL.ratio && few.peak < GOAL.peakMb)],
        [kind, scenario.name, ...cellsOf(MANY, many, many.ms <= few.ms * growth && many.peak <= few.peak * growth)],
      );
    }
  }
  const columns = [
    "Store",
    "Each missed",
    "Clients",
    "Resumed, ms",
    "Live, ms",
    "Ratio",
    "Peak MB",
    "Bystander's publishes refused",
    "Its worst wait (live), ms",
    "Met",
  ];
  return `${markdownTable(columns, rows)}

The goal for ${formatFigure(FEW)} clients is at most ${GOAL.ratio}x and under ${GOAL.peakMb} MB; for ${formatFigure(MANY)}, at most ${growth} times that row's time and memory. No publish may be refused.`;
};
