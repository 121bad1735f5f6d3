import type { Stats } from "node:fs";
import { type Exchange, HttpError } from "./exchange.ts";

function listsTag(header: string, etag: string): boolean {
  return header.split(",").some((tag) => ["*", etag, `W/${etag}`].includes(tag.trim()));
}

/** The one range asked for, its end exclusive. Several ranges, or a malformed one, get the whole file. */
function requestedRange(header: string | null, size: number): { start: number; end: number } | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(header ?? "") ?? [];
  if ((!first && !last) || (first && last && Number(last) < Number(first))) return undefined;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  if (start >= size) throw new HttpError(416, "the range is outside the file", { "content-range": `bytes */${size}` });
  return { start, end: first && last ? Math.min(Number(last) + 1, size) : size };
}

/** Answers with a file, honouring conditions and ranges. */
export function fileResponse(exchange: Exchange, path: string, { size, mtime }: Stats): Response {
  const { headers } = exchange.request;
  const etag = `"${size.toString(36)}-${mtime.getTime().toString(36)}"`;
  const lastModified = mtime.toUTCString();
  const modifiedAt = Date.parse(lastModified);
  const validators = { etag, "last-modified": lastModified, "accept-ranges": "bytes" };
  const dateIn = (name: string): number => Date.parse(headers.get(name) ?? "");

  const ifMatch = headers.get("if-match");
  if (ifMatch ? !listsTag(ifMatch, etag) : modifiedAt > dateIn("if-unmodified-since")) {
    throw new HttpError(412, "the file has changed");
  }
  const ifNoneMatch = headers.get("if-none-match");
  if (ifNoneMatch ? listsTag(ifNoneMatch, etag) : modifiedAt <= dateIn("if-modified-since")) {
    return exchange.respond(304, null, validators);
  }

  const file = Bun.file(path);
  const described = { ...validators, "content-type": file.type };
  const isCurrent = [null, etag, lastModified].includes(headers.get("if-range"));
  const range = isCurrent ? requestedRange(headers.get("range"), size) : undefined;
  if (range) {
    const contentRange = `bytes ${range.start}-${range.end - 1}/${size}`;
    return exchange.respond(206, file.slice(range.start, range.end), { ...described, "content-range": contentRange });
  }
  // Given a file, Bun would apply the range that was just turned down.
  const body = headers.has("range") ? file.stream().pipeThrough(new TransformStream()) : file;
  return exchange.respond(200, body, described);
}
