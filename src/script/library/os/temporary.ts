import { openSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Creates an empty file that only this user can read. */
export function createTemporaryFile(): { path: string; fd: number } {
  const path = join(tmpdir(), `lua_${crypto.randomUUID().replaceAll("-", "")}`);
  return { path, fd: openSync(path, "wx+", 0o600) };
}

/** Opens a file that vanishes when it is closed. */
export function openNamelessFile(): number {
  const { path, fd } = createTemporaryFile();
  unlinkSync(path);
  return fd;
}
