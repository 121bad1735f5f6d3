import { top } from "./top.ts";

const MAX_COUNTED_CHANNELS = 1000;
const MAX_ROWS = 10;
/** So many periods are averaged, which keeps the ranking steady enough to read. */
const PERIODS_KEPT = 5;

class Period {
  readonly counts = new Map<string, number>();
  readonly startedAt = performance.now();
  uncounted = 0;
}

export interface Ranking {
  busiest: { name: string; perSecond: number }[];
  uncountedPerSecond: number;
}

/** Counts recent messages by channel, in bounded memory. */
export class ChannelTraffic {
  private current = new Period();
  private past: Period[] = [];

  count(channel: string): void {
    const { counts } = this.current;
    const count = counts.get(channel);
    // A busy channel is all but sure to turn up before the table is full.
    if (count === undefined && counts.size >= MAX_COUNTED_CHANNELS) this.current.uncounted++;
    else counts.set(channel, (count ?? 0) + 1);
  }

  endPeriod(): void {
    this.past = [...this.past, this.current].slice(-PERIODS_KEPT);
    this.current = new Period();
  }

  rank(): Ranking {
    const [oldest] = this.past;
    if (!oldest) return { busiest: [], uncountedPerSecond: 0 };
    const totals = new Map<string, number>();
    let uncounted = 0;
    for (const period of this.past) {
      uncounted += period.uncounted;
      for (const [name, count] of period.counts) totals.set(name, (totals.get(name) ?? 0) + count);
    }
    const seconds = (this.current.startedAt - oldest.startedAt) / 1000;
    const busiest = top(totals, MAX_ROWS, (a, b) => a[1] > b[1]);
    return {
      busiest: busiest.map(([name, count]) => ({ name, perSecond: count / seconds })),
      uncountedPerSecond: uncounted / seconds,
    };
  }
}
