import { VERSION } from "../base/version.ts";
import type { Hub } from "../hub/hub.ts";
import type { Snapshot } from "./api.ts";
import { ChannelTraffic } from "./channel-traffic.ts";
import { clip } from "./clip.ts";
import { cpuSeconds } from "./metrics.ts";

const MAX_HOOK_ERRORS = 20;
const MAX_ERROR_LENGTH = 1000;

type Totals = Record<"seconds" | "published" | "delivered" | "cpu", number>;

/** Turns the hub's counters into the dashboard's figures. */
export class Sampler {
  readonly traffic = new ChannelTraffic();
  private totals: Totals;
  latest: Snapshot;

  constructor(
    private readonly hub: Hub,
    private readonly isReady: () => boolean,
  ) {
    this.totals = this.readTotals();
    this.latest = this.describe(undefined);
  }

  sample(): void {
    const [before, now] = [this.totals, this.readTotals()];
    const rate = (name: keyof Totals): number => (now[name] - before[name]) / (now.seconds - before.seconds);
    this.totals = now;
    this.traffic.endPeriod();
    this.latest = this.describe({ published: rate("published"), delivered: rate("delivered"), cpu: rate("cpu") });
  }

  private readTotals(): Totals {
    const { published, delivered } = this.hub.stats;
    return { seconds: performance.now() / 1000, published, delivered, cpu: cpuSeconds() };
  }

  private describe(perSecond: Snapshot["perSecond"]): Snapshot {
    const { stats, streams, store, bufferedBytes } = this.hub;
    const { busiest, uncountedPerSecond } = this.traffic.rank();
    return {
      time: Date.now(),
      version: VERSION,
      uptimeSeconds: Math.floor(process.uptime()),
      isReady: this.isReady(),
      subscribers: streams.openCount,
      perSecond,
      gaps: Object.values(stats.gaps).reduce((sum, count) => sum + count, 0),
      bufferedBytes,
      residentBytes: process.memoryUsage.rss(),
      store: store && { isAvailable: store.isAvailable, lagMs: store.lagMs },
      channels: busiest.map((row) => ({ ...row, subscribers: streams.audienceOf(row.name || undefined).length })),
      uncountedPerSecond,
      hookErrors: stats.recentHookErrors
        .slice(0, MAX_HOOK_ERRORS)
        .map((error) => ({ ...error, text: clip(error.text, MAX_ERROR_LENGTH) })),
    };
  }
}
