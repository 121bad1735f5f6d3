import { isUtf8 } from "node:buffer";
import { InvalidInput } from "./errors.ts";

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Like a Buffer's `toString`. Making a Buffer of the bytes first would take several times as long. */
export function bytesToString(bytes: Uint8Array, encoding: "utf8" | "latin1"): string {
  return Buffer.prototype.toString.call(bytes, encoding);
}

export const NOT_ASCII = /[^\0-\x7f]/;

/** Reads a string of one character for each byte, as headers arrive. What is not UTF-8 stays bytes. */
export function fromLatin1(latin1: string): string | Buffer {
  if (!NOT_ASCII.test(latin1)) return latin1;
  const bytes = Buffer.from(latin1, "latin1");
  return isUtf8(bytes) ? bytes.toString() : bytes;
}

/** The encoding that a byte-order mark declares, and the mark's length. */
export function byteOrderMark(bytes: Uint8Array): { charset: string; length: number } | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return { charset: "utf-8", length: 3 };
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return { charset: "utf-16le", length: 2 };
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return { charset: "utf-16be", length: 2 };
  return undefined;
}

/** Text that starts with ASCII has no NUL among its first two bytes, unless it is UTF-16 without a mark. */
export function unmarkedUtf16(bytes: Uint8Array): string | undefined {
  return ["utf-16be", "utf-16le"][bytes.subarray(0, 2).indexOf(0)];
}

/** Decodes exactly: bytes that the charset does not allow are an error, never a replacement character. */
export function decodeStrictly(bytes: Uint8Array, charset = "utf-8"): string {
  if (charset === "utf-8" && isUtf8(bytes)) return bytesToString(bytes, "utf8");
  const decoder = decoderFor(charset);
  try {
    return decoder.decode(bytes);
  } catch {
    throw new InvalidInput(`the text is not valid ${charset.toUpperCase()}`);
  }
}

/** Decodes a whole document. Its byte-order mark beats the declared charset. */
export function decodeDocument(bytes: Uint8Array, charset?: string): string {
  const mark = byteOrderMark(bytes);
  return mark ? decodeStrictly(bytes.subarray(mark.length), mark.charset) : decodeStrictly(bytes, charset);
}

export function decoderFor(charset: string, fatal = true): TextDecoder {
  try {
    return new TextDecoder(charset as Bun.Encoding, { fatal, ignoreBOM: true });
  } catch {
    throw new InvalidInput(`the charset "${charset}" is unknown; send UTF-8`);
  }
}

/** Undoes `%XX` in a string of one character per byte. A `%` that starts no escape stands for itself. */
export function percentDecode(latin1: string): Buffer {
  const decoded = latin1.replace(/%[0-9a-f]{2}/gi, (code) => String.fromCharCode(Number.parseInt(code.slice(1), 16)));
  return Buffer.from(decoded, "latin1");
}

/** The order of UTF-8, in which the stores keep names. JavaScript's own differs for characters beyond U+FFFF. */
export function compareNames(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let at = 0; at < shared; at++) {
    if (a.charCodeAt(at) !== b.charCodeAt(at)) return (a.codePointAt(at) as number) - (b.codePointAt(at) as number);
  }
  return a.length - b.length;
}
