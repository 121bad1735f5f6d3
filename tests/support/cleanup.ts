import { onTestFinished } from "bun:test";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

/** File contents by relative path. */
export type Files = Record<string, string | Uint8Array>;

const pending: (() => unknown)[] = [];

/** Runs `undo` when the current test ends, newest first. Call it inside a test that is not concurrent. */
export function cleanUp(undo: () => unknown): void {
  if (pending.length === 0) onTestFinished(undoAll);
  pending.push(undo);
}

async function undoAll(): Promise<void> {
  const failures = [];
  for (const undo of pending.splice(0).reverse()) {
    try {
      await undo();
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) throw failures[0];
}

export function writeFiles(folder: string, files: Files): void {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
  }
}

/** A folder that holds `files` and lasts for the current test. */
export function tempFolder(files: Files = {}): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "tinysse-test-")));
  cleanUp(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  writeFiles(folder, files);
  return folder;
}
