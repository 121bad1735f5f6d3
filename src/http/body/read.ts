import { InvalidInput } from "../../base/errors.ts";
import type { Message } from "../../sse/message.ts";
import { HttpError } from "../exchange.ts";
import { parseForm } from "./form.ts";
import { parseJson } from "./json.ts";

const PARSERS = new Map<string, (body: Uint8Array, charset?: string) => Message | Message[]>([
  ["application/json", parseJson],
  ["application/x-www-form-urlencoded", parseForm],
]);
const SUPPORTED = [...PARSERS.keys()].join(" or ");

function tooLarge(limit: number): HttpError {
  return new HttpError(413, `the body is larger than the limit of ${limit} bytes (--max-body-size)`);
}

/** Reads a stream of unknown length, and gives up as soon as it is over the limit. */
export async function readLimited(
  body: ReadableStream<Uint8Array> | null,
  limit: number,
  failure: (limit: number) => Error,
): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > limit) throw failure(limit);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Reads a body, and never holds more of it than `limit` bytes. */
export function readBody(request: Request, limit: number): Promise<Uint8Array> {
  const declared = request.headers.get("content-length");
  if (declared === null) return readLimited(request.body, limit, tooLarge);
  if (Number(declared) > limit) throw tooLarge(limit);
  return request.bytes();
}

/** Reads the message of a publish, or its batch of them. */
export async function readMessages(request: Request, limit: number): Promise<Message | Message[]> {
  const contentType = request.headers.get("content-type");
  if (!contentType) throw new InvalidInput(`the request has no content type; send ${SUPPORTED}`);
  const [mediaType = ""] = contentType.split(";", 1);
  const parse = PARSERS.get(mediaType.trim().toLowerCase());
  if (!parse) throw new HttpError(415, `the content type "${mediaType}" is not supported; send ${SUPPORTED}`);
  const charset = /;\s*charset\s*=\s*"?([^\s";]+)/i.exec(contentType)?.[1]?.toLowerCase();
  return parse(await readBody(request, limit), charset);
}
