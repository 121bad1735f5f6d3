import { writeSync } from "node:fs";

export const STDOUT = 1;
export const STDERR = 2;

/**
 * Writes everything before it returns, so that log lines and a script's output keep their order and survive an exit.
 * Returns false when nobody reads any more, which is no reason for a server to stop.
 */
export function writeAll(fd: number, data: string | Uint8Array): boolean {
  const bytes = typeof data === "string" ? Buffer.from(data) : data;
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(fd, bytes, done);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") return false;
      Bun.sleepSync(1);
    }
  }
  return true;
}
