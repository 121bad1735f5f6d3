import { within } from "../../base/async.ts";
import { InvalidInput } from "../../base/errors.ts";
import type { Message } from "../../sse/message.ts";
import { type Exchange, HttpError } from "../exchange.ts";
import { hasFlag } from "../flags.ts";
import { parseForm } from "./form.ts";
import { RAW_REMEDY } from "./ignored.ts";
import { parseJson } from "./json.ts";
import { parseRaw } from "./raw.ts";

type Parser = (body: Uint8Array, charset?: string) => Message | Message[];

const PARSERS = new Map<string, Parser>([
  ["application/json", parseJson],
  ["application/x-www-form-urlencoded", parseForm],
]);
const TYPE_REMEDY = `send application/json or application/x-www-form-urlencoded (curl --json, or -d data=TEXT), or ${RAW_REMEDY}`;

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

export function charsetOf(contentType: string): string | undefined {
  return /;\s*charset\s*=\s*"?([^\s";]+)/i.exec(contentType)?.[1]?.toLowerCase();
}

/** What reads the message of a publish, or its batch of them, from the body of this request. */
export function parserFor({ request, query }: Exchange): Parser {
  const contentType = request.headers.get("content-type");
  if (query.includes("raw") && hasFlag(new URLSearchParams(query), "raw")) {
    return (body) => parseRaw(body, charsetOf(contentType ?? ""), query);
  }
  if (!contentType) throw new InvalidInput(`the request has no content type; ${TYPE_REMEDY}`);
  const plain = PARSERS.get(contentType);
  if (plain) return plain;
  const [mediaType = ""] = contentType.split(";", 1);
  const parse = PARSERS.get(mediaType.trim().toLowerCase());
  if (!parse) throw new HttpError(415, `the content type "${mediaType}" is not supported; ${TYPE_REMEDY}`);
  const charset = charsetOf(contentType);
  return (body) => parse(body, charset);
}

const MAX_DISCARDED_BYTES = 4 * 1024 * 1024;
const DISCARD_PATIENCE_MS = 1000;

/** Reads a body to its end without keeping it, unless it is long or slow. */
export function discardBody({ body }: Request): Promise<unknown> {
  const discard = async (): Promise<void> => {
    let size = 0;
    for await (const chunk of body ?? []) {
      size += chunk.length;
      if (size > MAX_DISCARDED_BYTES) return;
    }
  };
  return within(
    DISCARD_PATIENCE_MS,
    discard().catch(() => {}),
  );
}
