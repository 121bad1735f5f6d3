// Reads what a request to the control API says, and refuses with the cause what makes no sense.
import { checked, InvalidInput } from "../../base/errors.ts";
import type { PageQuery } from "../../control/channel-page.ts";
import { readLimited } from "../../http/body/read.ts";
import { type Exchange, HttpError } from "../../http/exchange.ts";
import { findUserFault } from "../../hub/identity.ts";
import { findChannelFault, findPatternFault, REST } from "../../sse/channel.ts";
import { requireJson } from "../guard.ts";
import { parameter } from "../route.ts";

const MAX_BODY_BYTES = 4096;
export const DEFAULT_PAGE = 100;
export const MAX_PAGE = 1000;

function decoded(part: string, what: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw new InvalidInput(`the ${what} in the path is not percent-encoded UTF-8`);
  }
}

export function userIn(part: string): string {
  return checked(decoded(part, "user"), findUserFault);
}

export function channelIn(part: string): string {
  if (!part) throw new InvalidInput("the path names no channel");
  return checked(decoded(part, "channel"), findChannelFault);
}

/** A JSON object with no fields but these. No body counts as an empty one. */
export async function readFields({ request }: Exchange, ...known: string[]): Promise<Record<string, unknown>> {
  if (request.headers.has("content-type")) requireJson(request);
  const tooLarge = (limit: number) => new HttpError(413, `the body is larger than the limit of ${limit} bytes`);
  const body = await readLimited(request.body, MAX_BODY_BYTES, tooLarge);
  if (body.length === 0) return {};
  requireJson(request);
  let fields: unknown;
  try {
    fields = JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(body));
  } catch {
    throw new InvalidInput("the body is not JSON in UTF-8");
  }
  if (typeof fields !== "object" || !fields || Array.isArray(fields))
    throw new InvalidInput("the body must be a JSON object");
  const unknown = Object.keys(fields).find((name) => !known.includes(name));
  if (unknown === undefined) return fields as Record<string, unknown>;
  throw new InvalidInput(`the field ${JSON.stringify(unknown)} is unknown; there is "${known.join('" and "')}"`);
}

export async function readPattern(exchange: Exchange): Promise<string> {
  const { channel } = await readFields(exchange, "channel");
  if (typeof channel !== "string") throw new InvalidInput('"channel" must be a channel or pattern, as a string');
  return checked(channel, findPatternFault);
}

export function toCursor(name: string): string {
  return Buffer.from(name).toString("base64url");
}

export function readPageQuery(exchange: Exchange): PageQuery {
  const [cursor, limit] = [parameter(exchange, "cursor") ?? "", parameter(exchange, "limit") ?? `${DEFAULT_PAGE}`];
  const from = Buffer.from(cursor, "base64url").toString();
  if (toCursor(from) !== cursor) throw new InvalidInput('"cursor" is not one that an earlier page gave');
  if (!/^[1-9]\d*$/.test(limit) || Number(limit) > MAX_PAGE)
    throw new InvalidInput(`"limit" must be from 1 to ${MAX_PAGE}`);
  return { pattern: checked(parameter(exchange, "match") || REST, findPatternFault), from, limit: Number(limit) };
}
