// Rewrites the tables of docs/options.md from the option table: `npm run docs`.
import { join } from "node:path";
import { SERVER_OPTIONS } from "../src/cli/options.ts";
import { flagName, type OptionTable } from "../src/cli/parse.ts";

export const PAGE = join(import.meta.dir, "../docs/options.md");
const MARKER = "<!-- The rest is written by `npm run docs`. -->\n";

function renderTables(table: OptionTable): string {
  const rows = Object.entries(table).map(([name, { group, short, kind, help, default: fallback }]) => {
    const heading = group ? `\n## ${group}\n\n| Flag | Default | Meaning |\n|---|---|---|\n` : "";
    const flag = `${short ? `-${short}, ` : ""}${flagName(name)}${kind.hint ? ` ${kind.hint}` : ""}`;
    return `${heading}| \`${flag}\` | ${fallback ? `\`${fallback}\`` : ""} | ${help.replaceAll("*", "\\*")} |\n`;
  });
  return rows.join("");
}

export function withCurrentTables(page: string): string {
  return page.split(MARKER)[0] + MARKER + renderTables(SERVER_OPTIONS);
}

if (import.meta.main) await Bun.write(PAGE, withCurrentTables(await Bun.file(PAGE).text()));
