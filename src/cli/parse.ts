import { parseArgs } from "node:util";
import { UsageError } from "../base/errors.ts";
import type { ValueKind } from "./values.ts";

export interface Option<T = unknown> {
  kind: ValueKind<T>;
  help: string;
  short?: string;
  /** Spelled as a user would type it. */
  default?: string;
  /** The heading in help that this option opens. */
  group?: string;
  /** Its value never appears in a message. */
  secret?: true;
  /** May be given many times, and its value is a list. Its variable holds one value per line. */
  repeatable?: true;
  /** Passed to the script's `startup` hook. */
  inLua?: true;
}

/** Options by their camel-case name: `keepAlive` is `--keep-alive` and `TINYSSE_KEEP_ALIVE`. */
export type OptionTable = Record<string, Option>;

export type Parsed<Table extends OptionTable> = {
  [Name in keyof Table]: Table[Name] extends Option<infer T>
    ? Table[Name] extends { repeatable: true }
      ? T[]
      : Table[Name] extends { default: string }
        ? T
        : T | undefined
    : never;
};

export const snakeName = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
export const flagName = (name: string): string => `--${snakeName(name).replaceAll("_", "-")}`;
export const variableName = (name: string): string => `TINYSSE_${snakeName(name).toUpperCase()}`;

export interface CommandLine {
  /** The texts given for each option, by name. */
  flags: Map<string, string[]>;
  operands: string[];
  wants?: "help" | "version";
}

/** Splits the arguments. Whatever the table does not know is an error. */
export function readCommandLine(table: OptionTable, args: string[]): CommandLine {
  const names = new Map(Object.keys(table).map((name) => [flagName(name).slice(2), name]));
  const options = Object.fromEntries(
    Object.entries(table).map(([name, { kind, short }]) => [
      flagName(name).slice(2),
      { type: kind.hint ? ("string" as const) : ("boolean" as const), ...(short && { short }) },
    ]),
  );
  const line: CommandLine = { flags: new Map(), operands: [] };
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind === "positional") line.operands.push(token.value);
    if (token.kind !== "option") continue;
    if (token.rawName === "-h" || token.rawName === "--help") return { ...line, wants: "help" };
    if (token.rawName === "-V" || token.rawName === "--version") return { ...line, wants: "version" };

    const name = names.get(token.name);
    const option = name && table[name];
    if (!option) throw new UsageError(`unknown flag ${token.rawName}; --help lists the flags`);
    let text = token.value ?? (option.kind.hint ? undefined : "true");
    if (text === undefined || (!token.inlineValue && /^--?[a-z]/i.test(text))) {
      throw new UsageError(`${flagName(name)} needs a value: it takes ${option.kind.takes}`);
    }
    if (token.inlineValue && !token.rawName.startsWith("--")) text = text.replace(/^=/, "");
    line.flags.set(name, [...(line.flags.get(name) ?? []), text]);
  }
  return line;
}

/** Gives each option its value: from its flag, else its variable, else its default. */
export function resolveOptions<Table extends OptionTable>(
  table: Table,
  flags: CommandLine["flags"],
  env: Record<string, string | undefined>,
): Parsed<Table> {
  const entries = Object.entries(table).map(([name, option]) => {
    const source = flags.has(name) ? flagName(name) : variableName(name);
    const parse = (text: string): unknown => {
      const value = option.kind.parse(text);
      if (value !== undefined) return value;
      const fault = option.kind.explain?.(text);
      if (fault) throw new UsageError(`${source}: ${fault}`);
      throw new UsageError(
        `${source} takes ${option.kind.takes}${option.secret ? "" : `, not ${JSON.stringify(text)}`}`,
      );
    };
    const fallback = env[variableName(name)] ?? option.default;
    if (option.repeatable) return [name, (flags.get(name) ?? fallback?.match(/[^\r\n]+/g) ?? []).map(parse)];
    const text = flags.get(name)?.at(-1) ?? fallback;
    return [name, text === undefined ? undefined : parse(text)];
  });
  return Object.fromEntries(entries) as Parsed<Table>;
}
