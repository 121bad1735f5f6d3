// Turns results into a Markdown table.
import type { Case } from "./cases.ts";
import { cpuPerMessageUs, FAULTS, METRICS, type Result } from "./load.ts";

export interface Run {
  warmUp: Result;
  measured: Result;
}

/** One run of each server, back to back. */
export interface Pair {
  tinysse: Run;
  nchan: Run;
  /** With --against. */
  other?: Run;
}

export interface Outcome {
  benchCase: Case;
  pairs: Pair[];
}

const NAMES = ["tinysse", "nchan"] as const;
const COLUMNS = ["Case", "Measure", "tinysse", "Nchan", "Ratio", "Goal", "Met", "Missing"];

export const formatFigure = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 }).format;

/** The median of each figure, over runs that each give the same list of them. */
export function medianOfEach(runs: number[][]): number[] {
  return (runs[0] ?? []).map((_, at) => median(runs.map((run) => run[at] as number)));
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = sorted.slice((sorted.length - 1) >> 1, (sorted.length >> 1) + 1);
  return middle.reduce((sum, value) => sum + value, 0) / middle.length;
}

/** Everything that went wrong in any run, warm-ups included. */
export function faultsOf({ pairs }: Outcome): string[] {
  return [...NAMES, "other" as const].flatMap((name) => {
    const results = pairs.flatMap((pair) => pair[name] ?? []).flatMap(({ warmUp, measured }) => [warmUp, measured]);
    return FAULTS.flatMap((fault) => {
      // A negative count is a surplus of deliveries, which must not cancel a loss.
      const count = results.reduce((sum, result) => sum + Math.abs(result[fault]), 0);
      return count ? [`${name}: ${count} ${fault === "missing" ? "missing or repeated" : fault}`] : [];
    });
  });
}

function cellsOf(outcome: Outcome): string[] {
  const { benchCase, pairs } = outcome;
  const { name, metric, goal } = benchCase;
  const { unit, higherIsBetter } = METRICS[metric];
  const ratio = median(pairs.map((pair) => pair.tinysse.measured[metric] / pair.nchan.measured[metric]));
  const faults = faultsOf(outcome);
  const met = faults.length === 0 && (higherIsBetter ? ratio >= goal : ratio <= goal);
  return [
    name,
    unit,
    ...NAMES.map((server) => formatFigure(median(pairs.map((pair) => pair[server].measured[metric])))),
    `${formatFigure(ratio)}x`,
    `${higherIsBetter ? "at least" : "at most"} ${goal}x`,
    met ? "yes" : "no",
    faults.join("; ") || "nothing",
  ];
}

export function markdownTable(columns: string[], rows: string[][]): string {
  return [columns, columns.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

export function formatTable(outcomes: Outcome[]): string {
  return markdownTable(COLUMNS, outcomes.map(cellsOf));
}

/** This build against the one that --against names. */
export function formatComparison(outcomes: Outcome[]): string {
  const rows = outcomes.map(({ benchCase: { name, metric }, pairs }) => {
    const results = pairs.flatMap(({ tinysse, other }) =>
      other ? [{ ours: tinysse.measured, theirs: other.measured }] : [],
    );
    const compare = (figure: (result: Result) => number): string[] => [
      formatFigure(median(results.map(({ ours }) => figure(ours)))),
      formatFigure(median(results.map(({ theirs }) => figure(theirs)))),
      `${formatFigure(median(results.map(({ ours, theirs }) => figure(ours) / figure(theirs))))}x`,
    ];
    return [name, METRICS[metric].unit, ...compare((result) => result[metric]), ...compare(cpuPerMessageUs)];
  });
  const columns = [
    "Case",
    "Measure",
    "This build",
    "Other build",
    "Ratio",
    "CPU µs per message",
    "Other build",
    "Ratio",
  ];
  return markdownTable(columns, rows);
}
