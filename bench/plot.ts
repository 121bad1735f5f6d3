// Draws line plots on logarithmic axes, side by side, as SVG.
import { formatFigure } from "./report.ts";

export interface Point {
  x: number;
  y: number;
}

export interface Panel {
  title: string;
  lines: Record<string, Point[]>;
}

const PANEL = { width: 250, height: 220, left: 62, top: 56, gap: 40 };
const COLOURS = ["#1f6feb", "#d1600a"];

interface Axis {
  ticks: number[];
  /** From 0 to 1. */
  place(value: number): number;
}

function axisFor(values: number[]): Axis {
  const low = Math.floor(Math.log10(Math.min(...values)));
  const high = Math.max(low + 1, Math.ceil(Math.log10(Math.max(...values))));
  const ticks = Array.from({ length: high - low + 1 }, (_, step) => 10 ** (low + step));
  return { ticks, place: (value) => (Math.log10(value) - low) / (high - low) };
}

const pointsOf = ({ lines }: Panel): Point[] => Object.values(lines).flat();

function text(x: number, y: number, words: string, attributes = ""): string {
  return `<text x="${x}" y="${y}" ${attributes}>${words}</text>`;
}

function drawPanel(panel: Panel, index: number, yAxis: Axis, xLabel: string): string[] {
  const { width, height, left, top, gap } = PANEL;
  const xAxis = axisFor(pointsOf(panel).map(({ x }) => x));
  const across = (x: number): number => Math.round(xAxis.place(x) * width);
  const down = (y: number): number => Math.round((1 - yAxis.place(y)) * height);
  const grid = [
    ...xAxis.ticks.map((x) => `M${across(x)} 0V${height}`),
    ...yAxis.ticks.map((y) => `M0 ${down(y)}H${width}`),
  ];
  return [
    `<g transform="translate(${left + index * (width + gap)} ${top})">`,
    text(width / 2, -10, panel.title, 'font-weight="bold"'),
    text(width / 2, height + 36, xLabel),
    `<path d="${grid.join("")}" stroke="#ddd"/>`,
    ...xAxis.ticks.map((x) => text(across(x), height + 16, x < 1000 ? `${x}` : `${x / 1000}k`)),
    ...(index === 0 ? yAxis.ticks.map((y) => text(-6, down(y) + 4, formatFigure(y), 'text-anchor="end"')) : []),
    ...Object.values(panel.lines).flatMap((points, line) => [
      `<polyline points="${points.map(({ x, y }) => `${across(x)},${down(y)}`).join(" ")}" fill="none" stroke="${COLOURS[line]}" stroke-width="2"/>`,
      ...points.map(({ x, y }) => `<circle cx="${across(x)}" cy="${down(y)}" r="3" fill="${COLOURS[line]}"/>`),
    ]),
    "</g>",
  ];
}

export function renderPlot(panels: Panel[], xLabel: string, yLabel: string): string {
  const yAxis = axisFor(panels.flatMap(pointsOf).map(({ y }) => y));
  const [width, height] = [PANEL.left + panels.length * (PANEL.width + PANEL.gap) - 16, PANEL.top + PANEL.height + 48];
  const names = Object.keys(panels[0]?.lines ?? {});
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="12" text-anchor="middle">`,
    `<title>${yLabel}, against ${xLabel}</title>`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    text(-PANEL.top - PANEL.height / 2, 16, yLabel, 'transform="rotate(-90)"'),
    ...names.map((name, line) =>
      text(width / 2 - 25 + line * 90, 20, `● ${name}`, `fill="${COLOURS[line]}" font-size="14"`),
    ),
    ...panels.flatMap((panel, index) => drawPanel(panel, index, yAxis, xLabel)),
    "</svg>\n",
  ].join("\n");
}
