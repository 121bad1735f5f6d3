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

export const LOG_FORMATS = ["text", "json"] as const;

const coloured = isatty(STDOUT) && !process.env.NO_COLOR;
const NAMED_ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r" };

/** Spells out whatever could start a new line or steer a terminal. */
export function oneLine(text: string): string {
  return text.replace(
    /[\0-\x08\n-\x1f\x7f-\x9f\u2028\u2029]/g,
    (char) => NAMED_ESCAPES[char] ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

function reportText({ date, type, args }: LogObject): void {
  const level = type.toUpperCase() as LogLevel;
  const label = coloured ? `\x1b[${LEVELS[level].colour}m${level.padEnd(5)}\x1b[0m` : level.padEnd(5);
  writeAll(STDOUT, `${date.toISOString()} ${label} ${oneLine(String(args[0]))}\n`);
}

function reportJson({ date, type, args }: Pick<LogObject, "date" | "type" | "args">): void {
  const line = JSON.stringify({ time: date, level: type.toUpperCase(), message: String(args[0]) });
  writeAll(STDOUT, `${oneLine(line)}\n`);
}

// Throttling would drop repeated lines.
export const log = createConsola({ level: LEVELS.INFO.rank, throttle: 0, reporters: [{ log: reportText }] });

const RARE_WARNING_MS = 60_000;

/** For a warning that any request could cause. The function that it gives writes at most one line a minute. */
export function rareWarning(): (line: string) => void {
  let warnedAt = -Infinity;
  return (line) => {
    if (performance.now() - warnedAt < RARE_WARNING_MS) return;
    warnedAt = performance.now();
    log.warn(line);
  };
}

let isJson = false;

/** Writes what a script prints. Among JSON lines it becomes one too, whatever the level. */
export function printLine(line: string | Uint8Array): void {
  if (isJson) reportJson({ date: new Date(), type: "info", args: [Buffer.from(line).toString()] });
  else writeAll(STDOUT, Buffer.concat([Buffer.from(line), Buffer.from("\n")]));
}

export function configureLog(config: { logLevel: LogLevel; logFormat: (typeof LOG_FORMATS)[number] }): void {
  isJson = config.logFormat === "json";
  if (isJson) log.setReporters([{ log: reportJson }]);
  log.level = LEVELS[config.logLevel].rank;
}

/** Lets a hot path skip building a line that nobody will see. */
export function isLogged(level: LogLevel): boolean {
  return log.level >= LEVELS[level].rank;
}
