import { readFileSync } from "node:fs";
import { byteOrderMark, decodeDocument, unmarkedUtf16 } from "../../base/text.ts";

const HASH = 0x23;
const ESCAPE = 0x1b;

/** Reads Lua source however an editor saved it. Bytes stay bytes unless the file is UTF-16. */
export function readLuaSource(path: string | Buffer): Uint8Array {
  let source: Uint8Array = readFileSync(path);
  const mark = byteOrderMark(source);
  const unmarked = source[0] === ESCAPE ? undefined : unmarkedUtf16(source);
  if (mark?.charset === "utf-8") source = source.subarray(mark.length);
  else if (mark || unmarked) source = Buffer.from(decodeDocument(source, unmarked));
  if (source[0] !== HASH) return source;
  // The line break of a #! line stays, and with it the line numbers.
  const lineEnd = source.findIndex((byte) => byte === 0x0a || byte === 0x0d);
  return source.subarray(lineEnd < 0 ? source.length : lineEnd);
}
