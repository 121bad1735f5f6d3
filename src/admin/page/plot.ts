import { element } from "./dom.ts";
import { formatCompact, formatNumber, formatTime } from "./format.ts";

const HEIGHT = 124;
const MIN_SPAN_SECONDS = 60;
const MAX_POINTS = 300;
/** Points further apart than this are not joined: nothing is known of the time between. */
const MAX_STEP_SECONDS = 5;

/** A card with a figure and its last five minutes. Its colours come from the style sheet. */
export class Plot {
  private readonly times: number[] = [];
  private readonly values: (number | null)[] = [];
  private readonly figure: HTMLElement;
  private readonly chart: uPlot;

  constructor(private readonly card: HTMLElement) {
    this.figure = card.querySelector(".figure") as HTMLElement;
    const frame = card.querySelector("div") as HTMLElement;
    this.chart = new uPlot(this.options(frame.clientWidth), [[], []], frame);
    new ResizeObserver(() => this.chart.setSize({ width: frame.clientWidth, height: HEIGHT })).observe(frame);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.chart.redraw());
  }

  add(timeMs: number, value: number): void {
    const [time, last] = [timeMs / 1000, this.times.at(-1)];
    // A new stream starts with the latest snapshot, which the old one may have brought already.
    if (time === last) return;
    // The server's clock was set back.
    if (last !== undefined && time < last) this.times.length = this.values.length = 0;
    if (last !== undefined && time - last > MAX_STEP_SECONDS) this.append(last + 1, null);
    this.append(time, value);
    this.chart.setData([this.times, this.values]);
    this.showFigure();
  }

  private append(time: number, value: number | null): void {
    this.times.push(time);
    this.values.push(value);
    while (this.times.length > MAX_POINTS || time - (this.times[0] ?? time) > MAX_POINTS) {
      this.times.shift();
      this.values.shift();
    }
  }

  /** The value under the pointer, or else the latest. */
  private showFigure(index = this.chart.cursor.idx): void {
    const value = this.values.at(index ?? -1);
    this.figure.textContent = typeof value === "number" ? formatNumber(value) : "–";
    const time = typeof index === "number" ? this.times[index] : undefined;
    if (time) this.figure.append(element("time", "", `at ${formatTime(time * 1000)}`));
  }

  private options(width: number): uPlot.Options {
    const colour = (): string => getComputedStyle(this.card).color;
    const axis: uPlot.Axis = {
      stroke: () => getComputedStyle(this.card.firstElementChild ?? this.card).color,
      font: "11px system-ui, sans-serif",
      ticks: { show: false },
    };
    return {
      width,
      height: HEIGHT,
      padding: [8, 4, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false, y: false }, sync: { key: "dashboard" } },
      hooks: { setCursor: [({ cursor }) => this.showFigure(cursor.idx ?? null)] },
      scales: {
        x: {
          range: () => {
            const last = this.times.at(-1) ?? Date.now() / 1000;
            return [Math.min(this.times[0] ?? last, last - MIN_SPAN_SECONDS), last];
          },
        },
        y: { range: (_chart, _min, max) => [0, Math.max(4, (max ?? 0) * 1.15)] },
      },
      axes: [
        {
          ...axis,
          size: 22,
          space: 80,
          grid: { show: false },
          // A label at the very edge would be cut in half.
          values: (chart, ticks) =>
            ticks.map((tick) =>
              chart.valToPos(tick, "x") > chart.over.clientWidth - 24 ? "" : formatTime(tick * 1000),
            ),
        },
        {
          ...axis,
          size: 42,
          space: 24,
          grid: { width: 1, stroke: () => getComputedStyle(this.card).borderTopColor },
          values: (_chart, ticks) => ticks.map(formatCompact),
        },
      ],
      series: [{}, { width: 2, points: { show: false }, stroke: colour, fill: () => colour().replace(")", ", 0.13)") }],
    };
  }
}
