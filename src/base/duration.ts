import { InvalidInput } from "./errors.ts";

export const A_DURATION = "a duration such as 500ms, 30s or 1h 30m";

const DAY = 86_400_000;
const DURATION_UNITS = new Map(
  Object.entries({
    "ns nsec nanos": 1e-6,
    "us µs usec": 1e-3,
    "ms msec millis": 1,
    "s sec secs second seconds": 1000,
    "m min mins minute minutes": 60_000,
    "h hr hrs hour hours": 3_600_000,
    "d day days": DAY,
    "w week weeks": 7 * DAY,
    "M month months": 30.44 * DAY,
    "y year years": 365.25 * DAY,
  }).flatMap(([names, ms]) => names.split(" ").map((name) => [name, ms] as const)),
);

/** In milliseconds, or undefined for a text that is no duration. */
export function parseDuration(text: string): number | undefined {
  if (text.trim() === "0") return 0;
  let total = 0;
  let parsed = 0;
  for (const [pair, amount, unit = ""] of text.matchAll(/\s*(\d+(?:\.\d+)?)\s*([a-zµ]+)\s*/giy)) {
    total += Number(amount) * (DURATION_UNITS.get(unit) ?? Number.NaN);
    parsed += pair.length;
  }
  // Rounding to nanoseconds keeps 1.001s from becoming 1000.9999999999999 ms.
  return parsed > 0 && parsed === text.length && total <= Number.MAX_SAFE_INTEGER
    ? Number(total.toFixed(6))
    : undefined;
}

/** The same for a value that has to be one. `what` names it in the error. */
export function readDuration(value: unknown, what: string): number {
  const ms = typeof value === "string" ? parseDuration(value) : undefined;
  if (ms === undefined) throw new InvalidInput(`${what} must be ${A_DURATION}`);
  return ms;
}
