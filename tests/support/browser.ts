import type { BrowserContextOptions, Page } from "playwright-core";
import { cleanUp } from "./cleanup.ts";
import { chromiumPath } from "./needs.ts";

const STAY_OFFLINE = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--no-first-run",
  "--disable-quic",
];

/** Opens the URL in a headless Chromium that lasts for the current test. */
export async function openPage(url: string, options?: BrowserContextOptions): Promise<Page> {
  if (!chromiumPath) throw new Error("Chromium was not found: put it on PATH, or name it in CHROMIUM");
  // Slow to load, and most suites never need it.
  const { chromium } = await import("playwright-core");
  const browser = await chromium.launch({ executablePath: chromiumPath, args: STAY_OFFLINE });
  cleanUp(() => browser.close());
  const page = await browser.newPage(options);
  await page.goto(url);
  return page;
}
