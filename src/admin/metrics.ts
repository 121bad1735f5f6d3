import { Counter, Gauge, Registry } from "prom-client";
import { VERSION } from "../base/version.ts";
import type { Hub } from "../hub/hub.ts";
import type { HookStats } from "../hub/stats.ts";

/** A figure, nothing where it does not apply, or a figure for each value of the metric's one label. */
type Reading = number | undefined | (readonly [label: string | number, value: number])[];

interface Figure {
  help: string;
  label?: string;
  read(): Reading;
}

function serverFigures(hub: Hub, isReady: () => boolean): Record<string, Figure> {
  const { stats } = hub;
  const byHook = (help: string, pick: (hook: HookStats) => number): Figure => ({
    help,
    label: "hook",
    read: () => [...stats.hooks].map(([name, hook]) => [name, pick(hook)]),
  });
  return {
    tinysse_build_info: { help: "Always 1.", label: "version", read: () => [[VERSION, 1]] },
    tinysse_ready: { help: "1 while /readyz answers 200.", read: () => Number(isReady()) },
    tinysse_subscribers: { help: "Open streams.", read: () => hub.streams.openCount },
    tinysse_published_total: { help: "Messages that this node accepted.", read: () => stats.published },
    tinysse_delivered_total: { help: "Messages written to subscribers.", read: () => stats.delivered },
    tinysse_gaps_total: { help: "Gap events sent.", label: "reason", read: () => Object.entries(stats.gaps) },
    tinysse_disconnects_total: {
      help: "Streams that ended.",
      label: "reason",
      read: () => Object.entries(stats.disconnects),
    },
    tinysse_refusals_total: {
      help: "Requests refused. Status 200 is a subscriber sent away by a limit.",
      label: "status",
      read: () => [...stats.refusals],
    },
    tinysse_hook_calls_total: byHook("Calls of a hook.", ({ calls }) => calls),
    tinysse_hook_seconds_total: byHook("Time from a hook's call to its return.", ({ ms }) => ms / 1000),
    tinysse_hook_errors_total: byHook("Calls of a hook that failed.", ({ errors }) => errors),
    tinysse_buffered_bytes: { help: "Size of the messages that wait for subscribers.", read: () => hub.bufferedBytes },
    tinysse_store_available: {
      help: "1 while the store can be reached.",
      read: () => hub.store && Number(hub.store.isAvailable),
    },
    tinysse_store_lag_seconds: {
      help: "Age of the store's latest entries when this node heard of them.",
      read: () => hub.store && hub.store.lagMs / 1000,
    },
  };
}

// prom-client's default set would keep a sampler of the event loop running.
const PROCESS_FIGURES: Record<string, Figure> = {
  process_cpu_seconds_total: { help: "User and system CPU time.", read: cpuSeconds },
  process_resident_memory_bytes: { help: "Resident memory.", read: () => process.memoryUsage.rss() },
  process_start_time_seconds: {
    help: "Start time, since 1970.",
    read: () => Math.round(performance.timeOrigin / 1000),
  },
};

export function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

function register(registry: Registry, name: string, { help, label, read }: Figure): void {
  const Metric = name.endsWith("_total") ? Counter : Gauge;
  const metric: Counter | Gauge = new Metric({
    name,
    help,
    labelNames: label ? [label] : [],
    registers: [registry],
    collect() {
      const reading = read();
      metric.reset();
      if (reading === undefined) metric.remove({});
      else if (typeof reading === "number") metric.inc(reading);
      else for (const [labelValue, value] of reading) metric.labels(String(labelValue)).inc(value);
    },
  });
}

/** Every value is read at the time of the scrape, so metrics cost nothing in between. */
export function createRegistry(hub: Hub, isReady: () => boolean): Registry {
  const registry = new Registry();
  const figures = { ...serverFigures(hub, isReady), ...PROCESS_FIGURES };
  for (const [name, figure] of Object.entries(figures)) register(registry, name, figure);
  return registry;
}
