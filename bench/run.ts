// Compares tinysse with nginx and Nchan: npm run bench [-- CASE|STUDY...] [--runs N] [--against PATH]
// --against names another build's executable, which then takes its turn in each run of each case.
// Progress goes to stderr and the Markdown report to stdout. Exits 1 if a message went missing, 2 if it could not run.
import { mkdtempSync, rmSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { CASES, type Case } from "./cases.ts";
import { compileGenerator, cpuPerMessageUs, METRICS, runLoad } from "./load.ts";
import { describeHardware, killSpawned, pickCores, requireConnections } from "./machine.ts";
import { faultsOf, formatComparison, formatFigure, formatTable, type Outcome, type Pair, type Run } from "./report.ts";
import { type Contender, nchan, otherBuild, startRedis, tinysse } from "./servers.ts";
import { STUDIES } from "./studies/index.ts";
import type { Study } from "./studies/study.ts";

const MAX_RUNS = 99;
const WARM_UP_SECONDS = 1;

interface Workspace {
  dir: string;
  generator: string;
}

function readArguments(): { cases: Case[]; studies: Study[]; runs: number; against?: string } {
  const options = { runs: { type: "string", default: "3" }, against: { type: "string" } } as const;
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const runs = Number(values.runs);
  if (!Number.isInteger(runs) || runs < 1 || runs > MAX_RUNS) {
    throw new Error(`--runs takes a whole number from 1 to ${MAX_RUNS}, not "${values.runs}"`);
  }
  const known = [...CASES.map(({ name }) => name), ...Object.keys(STUDIES)];
  const unknown = positionals.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`unknown case "${unknown}"; choose from ${known.join(", ")}`);
  const cases = CASES.filter(({ name }) => positionals.length === 0 || positionals.includes(name));
  const { against } = values;
  if (against !== undefined && cases.length === 0) {
    throw new Error("--against compares cases; to run a study on another build, name it in the variable TINYSSE");
  }
  return { cases, studies: positionals.flatMap((name) => STUDIES[name] ?? []), runs, against };
}

function openWorkspace(): Workspace {
  const dir = mkdtempSync(join(tmpdir(), "tinysse-bench-"));
  process.on("exit", () => {
    killSpawned();
    rmSync(dir, { recursive: true, force: true });
  });
  for (const signal of ["SIGINT", "SIGTERM"] as const) {
    process.on(signal, () => process.exit(128 + constants.signals[signal]));
  }
  return { dir, generator: compileGenerator(dir) };
}

async function measure(contender: Contender<string>, benchCase: Case, workspace: Workspace): Promise<Run> {
  const { name, metric } = benchCase;
  const load = { ...benchCase.load, ...(contender.name === "nchan" && benchCase.peerLoad) };
  const dir = mkdtempSync(join(workspace.dir, "run-"));
  using _removeDir = { [Symbol.dispose]: () => rmSync(dir, { recursive: true }) };
  await using redis = benchCase.redis ? await startRedis(dir) : undefined;
  await using server = await contender.start(benchCase, { dir, redisUrl: redis?.url ?? "" });
  try {
    const warmUpLoad = { ...load, seconds: WARM_UP_SECONDS, ...benchCase.warmUp };
    const warmUp = await runLoad(workspace.generator, server, warmUpLoad);
    const measured = await runLoad(workspace.generator, server, load);
    const cpu = `${formatFigure(cpuPerMessageUs(measured))} µs of CPU per message`;
    console.error(`${name}, ${contender.name}: ${formatFigure(measured[metric])} ${METRICS[metric].unit}, ${cpu}`);
    return { warmUp, measured };
  } catch (error) {
    throw new Error(`${name}, ${contender.name}: ${(error as Error).message}\n${await server.stop()}`);
  }
}

async function main(): Promise<number> {
  const { cases, studies, runs, against } = readArguments();
  const cores = pickCores();
  requireConnections(Math.max(0, ...cases.map(({ load }) => load.subs + load.pubs)));
  const peer = nchan();
  const ours = tinysse();
  const other = against === undefined ? undefined : otherBuild(against);
  const workspace = openWorkspace();

  const outcomes: Outcome[] = [];
  for (const benchCase of cases) {
    const pairs: Pair[] = [];
    while (pairs.length < runs) {
      pairs.push({
        tinysse: await measure(ours, benchCase, workspace),
        other: other && (await measure(other, benchCase, workspace)),
        nchan: await measure(peer, benchCase, workspace),
      });
    }
    outcomes.push({ benchCase, pairs });
  }

  const tables = outcomes.length > 0 ? [formatTable(outcomes)] : [];
  if (other) tables.push(formatComparison(outcomes));
  for (const study of studies) tables.push(await study({ ...workspace, tinysse: ours, nchan: peer, runs }));

  console.log(`${tables.join("\n\n")}

- Hardware: ${describeHardware()}
- Servers: ${ours.version}; ${peer.version}${other ? `; other build: ${other.version}` : ""}
- Method: server on core ${cores.server}, load on core ${cores.load}, over loopback; paired runs per case: ${runs}
- Figures are medians, and the ratio is the median of each pair's tinysse / Nchan`);
  return outcomes.some((outcome) => faultsOf(outcome).length > 0) ? 1 : 0;
}

try {
  process.exit(await main());
} catch (error) {
  console.error(`bench: ${(error as Error).message.trim()}`);
  process.exit(2);
}
