import { flagName, type Option, type OptionTable, variableName } from "./parse.ts";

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

function describeOption(name: string, { short, kind, help, group, default: fallback }: Option): string {
  const spelling = `${short ? `-${short}, ` : "    "}${flagName(name)}${kind.hint ? ` <${kind.hint}>` : ""}`;
  const facts = `[env: ${variableName(name)}]${fallback === undefined ? "" : ` [default: ${fallback}]`}`;
  return `${group ? `\n${group}:\n` : ""}  ${spelling}\n${wrap(help, INDENT)}\n${INDENT}${facts}\n`;
}

export function renderHelp(summary: string, usage: string, table: OptionTable): string {
  const options = Object.entries(table).map(([name, option]) => describeOption(name, option));
  return `${wrap(summary, "")}\n\nUsage: ${usage}\n${options.join("")}
General:
  -h, --help     Print this help
  -V, --version  Print the version
`;
}
