import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./compile.ts";

const read = (...path: string[]): string => readFileSync(join(ROOT, ...path), "utf8").trim();

interface Manifest {
  name: string;
  version: string;
  license: string;
  author?: string | { name: string };
}

/** For software that names its licence but ships no copy of it. */
function standardTerms(license: string, holder: string): string {
  if (license === "Apache-2.0") return `Copyright ${holder}. The terms are those in the file LICENSE.`;
  if (license !== "MIT") throw new Error(`there is no text for the licence ${license} of ${holder}`);
  const model = read("node_modules/wasmoon/LICENSE");
  return `Copyright (c) ${holder}\n\n${model.slice(model.indexOf("Permission is hereby granted"))}`;
}

function noticeOf(folder: string): [title: string, terms: string] {
  const { name, version, license, author }: Manifest = JSON.parse(read(folder, "package.json"));
  const files = readdirSync(join(ROOT, folder)).filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
  const holder = (typeof author === "object" ? author.name : author) || `the authors of ${name}`;
  const terms = files.map((file) => read(folder, file)).join("\n\n") || standardTerms(license, holder);
  return [`${name} ${version} (${license})`, terms];
}

/** The licences of everything in the executable: Bun, Lua, and each package that is not only for development. */
export function renderNotices(): string {
  const { packages }: { packages: Record<string, { dev?: true }> } = JSON.parse(read("package-lock.json"));
  const isBun = (folder: string): boolean => /^node_modules\/(bun$|@oven\/)/.test(folder);
  const bundled = Object.keys(packages).filter((folder) => folder && !packages[folder]?.dev && !isBun(folder));
  const linkedByBun = read("node_modules/bun-types/docs/project/license.mdx").replace(/^---.*?---\s*/s, "");
  const notices = [
    [`Bun ${Bun.version} (MIT), and what it links`, `${standardTerms("MIT", "the authors of Bun")}\n\n${linkedByBun}`],
    ["Lua 5.4 (MIT), inside wasmoon", standardTerms("MIT", "Lua.org, PUC-Rio")],
    ...bundled.map(noticeOf),
  ];
  const sections = notices.map(([title, terms]) => `${"=".repeat(80)}\n${title}\n\n${terms}\n`);
  return `The tinysse executable contains the following software.\n\n${sections.join("\n")}`;
}
