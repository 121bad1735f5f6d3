import { isatty } from "node:tty";
import { createConsola, type LogObject } from "consola/core";
import { STDOUT, writeAll } from "./output.ts";

const LEVELS = {
  ERROR: { rank: 0, colour: 31 },
  WARN: { rank: 1, colour: 33 },
  INFO: { rank: 3, colour: 32 },
  DEBUG: { rank: 4, colour: 34 },
  TRACE: { rank: 5, colour: 35 },
};

export type LogLevel = keyof typeof LEVELS;
export const LOG_LEVELS = Object.keys(LEVELS) as LogLevel[];

const coloured = isatty(STDOUT) && !process.env.NO_COLOR;
const NAMED_ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r" };

/** Spells out whatever could start a new line or steer a terminal. */
export function oneLine(text: string): string {
  return text.replace(
    /[\0-\x08\n-\x1f\x7f-\x9f\u2028\u2029]/g,
    (char) => NAMED_ESCAPES[char] ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

function report({ date, type, args }: LogObject): void {
  const level = type.toUpperCase() as LogLevel;
  const label = coloured ? `\x1b[${LEVELS[level].colour}m${level.padEnd(5)}\x1b[0m` : level.padEnd(5);
  writeAll(STDOUT, `${date.toISOString()} ${label} ${oneLine(String(args[0]))}\n`);
}

// Throttling would drop repeated lines.
export const log = createConsola({ level: LEVELS.INFO.rank, throttle: 0, reporters: [{ log: report }] });

export function configureLog(config: { logLevel: LogLevel }): void {
  log.level = LEVELS[config.logLevel].rank;
}

/** Lets a hot path skip building a line that nobody will see. */
export function isLogged(level: LogLevel): boolean {
  return log.level >= LEVELS[level].rank;
}
