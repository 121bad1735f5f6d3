import { InvalidInput } from "../../base/errors.ts";
import { asBuffer, byteOrderMark, decodeDocument, decodeStrictly, percentDecode } from "../../base/text.ts";
import type { Message } from "../../sse/message.ts";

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
  return parseFields(asBuffer(body).toString("latin1"), charset);
}

function parseFields(latin1: string, charset: string | undefined): Message {
  const message: Message = {};
  const seen: string[] = [];
  for (const pair of latin1.split("&")) {
    const equals = pair.indexOf("=");
    const rawName = equals < 0 ? pair : pair.slice(0, equals);
    const rawValue = equals < 0 ? "" : pair.slice(equals + 1);
    const name = rawName.includes("%") ? percentDecode(rawName).toString("latin1") : rawName;
    if (name === "channel" || name === "id" || name === "event" || name === "data") {
      if (seen.includes(name)) throw new InvalidInput(`"${name}" is given twice`);
      seen.push(name);
      if (rawValue) message[name] = decodeValue(name, rawValue, charset);
    } else if (name === "comment" && rawValue) {
      message.comment ??= [];
      message.comment.push(decodeValue(name, rawValue, charset));
    }
  }
  return message;
}
