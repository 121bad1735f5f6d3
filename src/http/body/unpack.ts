import { constants } from "node:buffer";
import { gunzipSync, inflateRawSync, inflateSync, type ZlibOptions } from "node:zlib";
import { describeError, InvalidInput } from "../../base/errors.ts";
import { HttpError } from "../exchange.ts";

export type Coding = "gzip" | "deflate";

// Some clients put their charset in this header.
const NO_CODING = ["", "identity", "utf-8", "utf8"];

/** The coding that a Content-Encoding header names, if it names one. */
export function codingOf(header: string | null): Coding | undefined {
  if (header === null) return undefined;
  const names = header.split(",").map((name) => name.trim().toLowerCase());
  const coding = names.filter((name) => !NO_CODING.includes(name)).join();
  if (coding === "") return undefined;
  if (coding === "gzip" || coding === "x-gzip") return "gzip";
  if (coding === "deflate") return coding;
  throw new HttpError(415, `the content encoding "${header}" is not supported; send gzip, deflate or none`, {
    "accept-encoding": "gzip, deflate",
  });
}

/** "deflate" means a zlib stream, but some clients send what is inside one. */
function inflate(bytes: Uint8Array, options: ZlibOptions): Buffer {
  const head = ((bytes[0] ?? 0) << 8) | (bytes[1] ?? 0);
  const isZlib = (head & 0x8f00) === 0x0800 && head % 31 === 0;
  return (isZlib ? inflateSync : inflateRawSync)(bytes, options);
}

/** What zlib gives with `info`. */
type Unpacked = { buffer: Buffer; engine: { bytesWritten: number } };

/** Gives the body without its coding, and stops as soon as that is over `limit` bytes. */
export function unpack(bytes: Uint8Array, coding: Coding | undefined, limit: number): Uint8Array {
  if (!coding) {
    if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return bytes;
    throw new InvalidInput("the body is gzipped; say so with the header Content-Encoding: gzip");
  }
  const options = { info: true, maxOutputLength: Math.min(limit, constants.MAX_LENGTH) };
  try {
    const { buffer, engine } = (coding === "gzip" ? gunzipSync : inflate)(bytes, options) as unknown as Unpacked;
    if (engine.bytesWritten < bytes.length) throw new Error("other bytes follow its end");
    return buffer;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE") {
      throw new HttpError(413, `the body unpacks to more than the limit of ${limit} bytes (--max-body-size)`);
    }
    throw new InvalidInput(
      `the body is not valid ${coding}, as Content-Encoding says it is: ${describeError(error)} (curl sends a file unchanged with --data-binary)`,
    );
  }
}
