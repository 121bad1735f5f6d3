import { oneLine } from "../base/log.ts";
import { STDERR, writeAll } from "../base/output.ts";

/** Tells the user something, on one line of stderr. */
export function report(text: string): void {
  writeAll(STDERR, `tinysse: ${oneLine(text)}\n`);
}
