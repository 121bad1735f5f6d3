// Reads the manual. After a code block's language may come `file=NAME`, for one that the reader saves, or `not-run`.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

export const ROOT = join(import.meta.dir, "../..");
export const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs"), { recursive: true }).map((name) => `docs/${name}`),
].filter((name) => name.endsWith(".md"));

const BLOCK = /^ *```(\w*)(.*?)\r?\n(.*?)^ *```/gms;

export const textOf = (page: string): string => readFileSync(join(ROOT, page), "utf8");
export const proseOf = (page: string): string => textOf(page).replace(BLOCK, "");

export function blocksOf(page: string) {
  const text = textOf(page);
  return [...text.matchAll(BLOCK)].map(({ 1: language, 2: notes, 3: source, index }) => ({
    place: `${page}:${text.slice(0, index).split("\n").length}`,
    language,
    file: /file=(\S+)/.exec(notes)?.[1],
    isRun: !notes.includes("not-run"),
    source,
  }));
}
