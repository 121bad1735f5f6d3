import { closeSync, existsSync, openSync, readSync, statSync } from "node:fs";
import { isAbsolute } from "node:path";
import { InvalidInput, UsageError } from "../base/errors.ts";
import { decodeDocument, unmarkedUtf16 } from "../base/text.ts";

const MAX_BYTES = 1024 * 1024;
const CAUSES: Record<string, string> = {
  ENOENT: "there is no such file",
  EISDIR: "it names a folder, not a file",
  EACCES: "this user may not read the file",
};

/** A pipe has no size to ask for. */
function readBounded(path: string): Buffer {
  const buffer = Buffer.alloc(MAX_BYTES + 1);
  const file = openSync(path, "r");
  try {
    for (let length = 0; length <= MAX_BYTES; ) {
      const read = readSync(file, buffer, length, buffer.length - length, null);
      if (read === 0) return buffer.subarray(0, length);
      length += read;
    }
    throw new InvalidInput(`the file has over ${MAX_BYTES} bytes`);
  } finally {
    closeSync(file);
  }
}

/** Reads the file that a `_FILE` variable names, without its final line break. */
export function readSecretFile(variable: string, path: string): string {
  try {
    if (!path) throw new InvalidInput("it is empty; set it to a file's path");
    const bytes = readBounded(path);
    const text = decodeDocument(bytes, unmarkedUtf16(bytes)).replace(/(\r\n|\r|\n)$/, "");
    if (!text.trim()) throw new InvalidInput("the file is empty");
    if (text.includes("\0")) throw new InvalidInput("the file must hold the value as text");
    return text;
  } catch (error) {
    // The path stays out, since it may be the secret itself in the wrong variable.
    const { code = "" } = error as NodeJS.ErrnoException;
    const cause = error instanceof InvalidInput ? error.message : (CAUSES[code] ?? `cannot read the file (${code})`);
    throw new UsageError(`${variable}: ${cause}`);
  }
}

export function isPathOfFile(text: string): boolean {
  return isAbsolute(text) && existsSync(text) && !statSync(text).isDirectory();
}
