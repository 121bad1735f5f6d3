// Builds and runs the load generators, sseload.c, ssestorm.c and ssecrowd.c.
import { basename, join } from "node:path";
import { findTool, pickCores, spawnPinned } from "./machine.ts";

/** The options of sseload.c, which explains them. */
export interface Load {
  subs: number;
  pubs: number;
  msgs?: number;
  seconds?: number;
  limit?: number;
  rate?: number;
  size?: number;
  channels?: number;
  sub?: string;
  pub?: string;
  header?: string;
  window?: number;
  tokens?: string;
  bearer?: string;
  form?: string;
}

export const METRICS = {
  deliveries_per_s: { unit: "deliveries/s", higherIsBetter: true },
  publishes_per_s: { unit: "publishes/s", higherIsBetter: true },
  p99_ms: { unit: "p99, ms", higherIsBetter: false },
  kb_per_subscriber: { unit: "KB per subscriber", higherIsBetter: false },
};
export type Metric = keyof typeof METRICS;

/** Counts that are all zero when every message reached every subscriber once. */
export const FAULTS = ["missing", "refused", "unanswered", "closed"] as const;

type Total = "delivered" | "accepted" | "server_cpu_s" | "server_kernel_s";

export type Result = Record<Metric | Total | (typeof FAULTS)[number], number>;

/** The server's CPU time for each published message, with all its deliveries. */
export const cpuPerMessageUs = (result: Result): number => (result.server_cpu_s * 1e6) / result.accepted;

// The clock ends a run, so a fast server and a slow one are measured for equally long.
const DEFAULTS = { size: 100, seconds: 2.5, msgs: 1_000_000_000 };

export function compileGenerator(dir: string, name = "sseload"): string {
  const binary = join(dir, name);
  const source = join(import.meta.dir, `${name}.c`);
  const build = Bun.spawnSync([findTool("cc", "gcc libc6-dev"), "-O2", "-o", binary, source]);
  if (!build.success) throw new Error(`${name}.c does not compile (is libc6-dev installed?):\n${build.stderr}`);
  return binary;
}

type Target = { port: number; pid: number };

/** Runs a generator against a server, and gives the JSON that it prints. */
export async function runGenerator<Figures>(
  generator: string,
  { port, pid }: Target,
  options: object,
): Promise<Figures> {
  const words = Object.entries({ ...options, port, pid }).map(([name, value]) => `${name}=${value}`);
  const { child, stdout, stderr } = spawnPinned(pickCores().load, [generator, ...words]);
  const status = await child.exited;
  // Status 1 still comes with a result, which counts what went missing.
  if (status > 1 || !(await stdout))
    throw new Error((await stderr).trim() || `${basename(generator)} exited with status ${status}`);
  return JSON.parse(await stdout);
}

export function runLoad(generator: string, server: Target, load: Load): Promise<Result> {
  const given = Object.entries(load).filter(([, value]) => value !== undefined);
  return runGenerator(generator, server, { ...DEFAULTS, ...Object.fromEntries(given) });
}
