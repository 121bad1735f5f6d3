import { InvalidInput } from "../../base/errors.ts";
import { decodeDocument } from "../../base/text.ts";
import type { Message } from "../../sse/message.ts";
import { parseQuery } from "./form.ts";

function notText(cause: string): InvalidInput {
  return new InvalidInput(
    `?raw needs a body of text, but ${cause}; name its charset in the content type, or send binary data as base64`,
  );
}

/** The whole body is the data. */
export function parseRaw(body: Uint8Array, charset: string | undefined, query: string): Message {
  let data: string;
  try {
    data = decodeDocument(body, charset);
  } catch (error) {
    throw notText((error as InvalidInput).message);
  }
  // UTF-16 without a mark, and much binary data, pass for UTF-8.
  if (data.includes("\0")) throw notText("it holds NUL");
  return { ...parseQuery(query), data };
}
