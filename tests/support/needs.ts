import { describe } from "bun:test";
import { networkInterfaces } from "node:os";

export const chromiumPath =
  process.env.CHROMIUM ||
  ["chromium", "chromium-browser", "google-chrome"].map((name) => Bun.which(name)).find((path) => path !== null);

/** What a machine either can or cannot do. Nothing installs these, so CI may lack them too. */
const abilities: Record<string, boolean> = {
  POSIX: process.platform !== "win32",
  IPv6: Object.values(networkInterfaces()).some((addresses) => addresses?.some(({ address }) => address === "::1")),
};

function isInstalled(name: string): boolean {
  return Boolean(name === "chromium" ? chromiumPath : Bun.which(name));
}

/**
 * A `describe` for tests that need a program on PATH, "POSIX" (signals, symbolic links) or "IPv6".
 * Without it they are skipped, with the reason in their name. Under CI a missing program fails them instead.
 */
export function needs(name: string, present = abilities[name] ?? isInstalled(name)) {
  const runs = present || (Boolean(process.env.CI) && !(name in abilities));
  return (title: string, body: () => void): void => {
    if (runs) describe(title, body);
    else {
      console.warn(`Skipping "${title}": this machine lacks ${name}`);
      describe.skip(`${title} (needs ${name})`, body);
    }
  };
}
