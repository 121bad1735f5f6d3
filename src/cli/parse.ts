import { parseArgs } from "node:util";
import { UsageError } from "../base/errors.ts";
import { isPathOfFile, readSecretFile } from "./secret-file.ts";
import type { ValueKind } from "./values.ts";

export interface Option<T = unknown> {
  kind: ValueKind<T>;
  help: string;
  short?: string;
  /** Spelled as a user would type it. */
  default?: string;
  /** The heading in help that this option opens. */
  group?: string;
  /** Its value never appears in a message, and may come from a file. Its variable must not be empty. */
  secret?: true;
  /** Lifts that last rule, for a secret whose absence leaves nothing unguarded. */
  emptyIsUnset?: true;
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
export const fileVariableName = (name: string): string => `${variableName(name)}_FILE`;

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

type Environment = Record<string, string | undefined>;

/** The variable that sets an option, and the text that it gives. */
function readVariable(name: string, option: Option, env: Environment): { source: string; text: string } | undefined {
  const [plain, file] = [variableName(name), fileVariableName(name)];
  const [text, path] = [env[plain], option.secret && env[file]];
  if (text && path) throw new UsageError(`${plain} cannot be combined with ${file}`);
  if (text) return { source: plain, text };
  // Compose passes an unset variable as an empty one. For a secret, that must not switch its check off.
  const isEmptyUnset = !option.secret || option.emptyIsUnset;
  if (path || (path === "" && !isEmptyUnset)) return { source: file, text: readSecretFile(file, path) };
  return text === undefined || isEmptyUnset ? undefined : { source: plain, text };
}

/** Gives each option its value: from its flag, else its variable, else its default. */
export function resolveOptions<Table extends OptionTable>(
  table: Table,
  flags: CommandLine["flags"],
  env: Environment,
): Parsed<Table> {
  const entries = Object.entries(table).map(([name, option]) => {
    const variable = flags.has(name) ? undefined : readVariable(name, option, env);
    const source = variable?.source ?? flagName(name);
    const parse = (text: string): unknown => {
      if (option.kind.refusesPaths && isPathOfFile(text)) {
        throw new UsageError(`${source} is a file's path; to read the secret from it, set ${fileVariableName(name)}`);
      }
      const value = option.kind.parse(text);
      if (value !== undefined) return value;
      const fault = option.kind.explain?.(text);
      if (fault) throw new UsageError(`${source}: ${fault}`);
      throw new UsageError(
        `${source} takes ${option.kind.takes}${option.secret ? "" : `, not ${JSON.stringify(text)}`}`,
      );
    };
    const fallback = variable?.text ?? option.default;
    if (option.repeatable) return [name, (flags.get(name) ?? fallback?.match(/[^\r\n]+/g) ?? []).map(parse)];
    const text = flags.get(name)?.at(-1) ?? fallback;
    return [name, text === undefined ? undefined : parse(text)];
  });
  return Object.fromEntries(entries) as Parsed<Table>;
}
