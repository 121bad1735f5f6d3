import { InvalidInput } from "../../base/errors.ts";
import { byteOrderMark, bytesToString, decodeDocument, decodeStrictly, percentDecode } from "../../base/text.ts";
import type { Message } from "../../sse/message.ts";
import { noteIgnored } from "./ignored.ts";

function decodeValue(field: string, latin1: string, charset: string | undefined): string {
  if (charset === undefined && !/[%+\x80-\xff]/.test(latin1)) return latin1;
  try {
    return decodeStrictly(percentDecode(latin1.replaceAll("+", " ")), charset);
  } catch (error) {
    throw new InvalidInput(`"${field}": ${(error as InvalidInput).message}`);
  }
}

export function parseForm(body: Uint8Array, charset?: string): Message {
  // Splitting works on bytes, which needs an encoding in which "&" and "=" are one byte each.
  if (byteOrderMark(body) || charset?.startsWith("utf-16")) {
    return parseFields(Buffer.from(decodeDocument(body, charset)).toString("latin1"), undefined);
  }
  return parseFields(bytesToString(body, "latin1"), charset);
}

export interface Field {
  name: string;
  value(): string;
}

/** An empty value counts as none. */
export function firstValue(fields: readonly Field[], name: string): string | undefined {
  for (const field of fields) if (field.name === name) return field.value() || undefined;
  return undefined;
}

/** Every field of a form or query, in order. A value is decoded, and may be refused, only when it is asked for. */
export function listFields(latin1: string, charset?: string): Field[] {
  return latin1.split("&").map((pair) => {
    const equals = pair.indexOf("=");
    const rawName = equals < 0 ? pair : pair.slice(0, equals);
    const rawValue = equals < 0 ? "" : pair.slice(equals + 1);
    const name = rawName.includes("%") ? percentDecode(rawName).toString() : rawName;
    return { name, value: () => decodeValue(name, rawValue, charset) };
  });
}

/** The `event` and `id` in a query. The rest of it is the script's. */
export function parseQuery(query: string): Message {
  const pairs = query.split("&").filter((pair) => /^(event|id)=/.test(pair));
  return parseFields(Buffer.from(pairs.join("&")).toString("latin1"), undefined);
}

/** What a form without data seems to be instead. */
function findSlip(latin1: string): string | undefined {
  if (/^\s*'?[{[]/.test(latin1)) {
    return "the body looks like JSON but was sent as a form; send it as application/json (curl --json)";
  }
  if (!latin1.includes("=")) return "the body was sent as a form but names no field; put data= before the text";
  return undefined;
}

const SINGLE_FIELDS = ["data", "event", "id", "channel"] as const;

function parseFields(latin1: string, charset: string | undefined): Message {
  const message: Message = {};
  let seen = 0;
  let unknown: string[] | undefined;
  for (let start = 0, end = 0; start < latin1.length; start = end + 1) {
    end = latin1.indexOf("&", start);
    if (end < 0) end = latin1.length;
    const pair = latin1.slice(start, end);
    const equals = pair.indexOf("=");
    const rawName = equals < 0 ? pair : pair.slice(0, equals);
    const rawValue = equals < 0 ? "" : pair.slice(equals + 1);
    const name = rawName.includes("%") ? percentDecode(rawName).toString("latin1") : rawName;
    // The list's own spelling of the name makes a faster key than a piece of the body.
    const index = (SINGLE_FIELDS as readonly string[]).indexOf(name);
    const field = SINGLE_FIELDS[index];
    if (field) {
      if (seen & (1 << index)) throw new InvalidInput(`"${field}" is given twice`);
      seen |= 1 << index;
      if (rawValue) message[field] = decodeValue(field, rawValue, charset);
    } else if (name === "comment" && rawValue) {
      message.comment ??= [];
      message.comment.push(decodeValue(name, rawValue, charset));
    } else if (name !== "comment" && pair) {
      unknown ??= [];
      unknown.push(rawName);
    }
  }
  if (unknown && message.data === undefined) {
    const names = unknown.map((name) => percentDecode(name.replaceAll("+", " ")).toString());
    noteIgnored(message, names, findSlip(latin1));
  }
  return message;
}
