import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { SERVER_OPTIONS } from "../../src/cli/options.ts";
import { flagName } from "../../src/cli/parse.ts";
import { PAGES, proseOf, ROOT, textOf } from "./pages.ts";

/** As GitHub makes them. */
function anchorsOf(page: string): string[] {
  const headings = [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) => heading.trim().toLowerCase());
  return headings.map((heading) => heading.replace(/[^\p{L}\d _-]/gu, "").replaceAll(" ", "-"));
}

const links = PAGES.flatMap((page) =>
  [
    ...proseOf(page)
      .replace(/`[^`\n]*`/g, "")
      .matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g),
  ].map(([, path, anchor]) => ({
    page,
    target: path ? join(dirname(page), path) : page,
    anchor,
  })),
);

test("every link leads to a file, and to a heading in it", () => {
  const isBroken = ({ target, anchor }) =>
    !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  expect(links.length).toBeGreaterThan(100);
  expect(links.filter(isBroken)).toEqual([]);
});

test("the manual's front page leads to every other page", () => {
  const listed = links.filter(({ page }) => page === "docs/README.md").map(({ target }) => target);
  expect(PAGES.filter((page) => !page.endsWith("README.md") && !listed.includes(page))).toEqual([]);
});

test("the page for Mercure's users names only flags that exist", () => {
  const flags = Object.keys(SERVER_OPTIONS).map(flagName);
  expect(
    textOf("docs/mercure.md")
      .match(/--[a-z][a-z-]+/g)
      .filter((flag) => !flags.includes(flag)),
  ).toEqual([]);
});
