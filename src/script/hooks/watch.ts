import { statSync } from "node:fs";

const POLL_MS = 100;
const MAX_FILES = 1000;

function versionOf(path: string): string {
  try {
    const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
    return stats ? `${stats.ino} ${stats.size} ${stats.mtimeNs} ${stats.ctimeNs}` : "missing";
  } catch {
    return "unreadable";
  }
}

/**
 * The Lua files that have been read, and whether one has been saved since. Polling sees every way to save: in place,
 * by rename, by swapping a link, and on file systems that send no events.
 */
export class SourceFiles {
  private readonly versions = new Map<string, string>();

  /** Call it before reading, so that no save falls between the two. */
  note(path: string): void {
    if (this.versions.size < MAX_FILES && !this.versions.has(path)) this.versions.set(path, versionOf(path));
  }

  /** Takes the files as they are now for the known ones. */
  acceptAll(): void {
    for (const path of this.versions.keys()) this.versions.set(path, versionOf(path));
  }

  /** Gives the function that ends the watch. */
  watch(saved: () => void): () => void {
    let previous = "";
    const timer = setInterval(() => {
      const current = [...this.versions.keys()].map(versionOf).join();
      // A file that still changes is half written.
      if (current === previous && current !== [...this.versions.values()].join()) saved();
      previous = current;
    }, POLL_MS);
    return () => clearInterval(timer);
  }
}
