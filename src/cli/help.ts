import { fileVariableName, flagName, type Option, type OptionTable, variableName } from "./parse.ts";

const WIDTH = 80;
const INDENT = " ".repeat(8);

function wrap(text: string, indent: string): string {
  const lines = [""];
  for (const word of text.split(" ")) {
    const line = lines.pop() ?? "";
    if (line && indent.length + line.length + 1 + word.length > WIDTH) lines.push(line, word);
    else lines.push(line ? `${line} ${word}` : word);
  }
  return lines.map((line) => indent + line).join("\n");
}

function describeOption(
  name: string,
  { short, kind, help, group, repeatable, secret, default: fallback }: Option,
): string {
  const spelling = `${short ? `-${short}, ` : "    "}${flagName(name)}${kind.hint ? ` <${kind.hint}>` : ""}`;
  const file = secret ? `${INDENT}[env, as a file: ${fileVariableName(name)}]\n` : "";
  const variable = repeatable
    ? `[repeatable] [env: ${variableName(name)}, one per line]`
    : `[env: ${variableName(name)}]`;
  const facts = `${variable}${fallback === undefined ? "" : ` [default: ${fallback}]`}`;
  return `${group ? `\n${group}:\n` : ""}  ${spelling}\n${wrap(help, INDENT)}\n${INDENT}${facts}\n${file}`;
}

export function renderCommandList(commands: Record<string, { brief: string }>): string {
  const rows = Object.entries(commands).map(([name, { brief }]) => `  ${name.padEnd(11)}${brief}\n`);
  return `       tinysse COMMAND [OPTIONS]\n\nCommands, each with its own --help:\n${rows.join("")}`;
}

export function renderHelp(summary: string, usage: string, table: OptionTable, afterUsage = ""): string {
  const options = Object.entries(table).map(([name, option]) => describeOption(name, option));
  return `${wrap(summary, "")}\n\nUsage: ${usage}\n${afterUsage}${options.join("")}
General:
  -h, --help     Print this help
  -V, --version  Print the version
`;
}
