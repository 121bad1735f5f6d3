import { describeError, InvalidInput } from "../../base/errors.ts";
import { decodeDocument } from "../../base/text.ts";
import type { Message } from "../../sse/message.ts";
import { MAX_BATCH, mapBatch } from "./batch.ts";
import { noteIgnored, RAW_REMEDY } from "./ignored.ts";
import { childSources, compact, memberSource } from "./json-source.ts";

const FIELDS = ["channel", "id", "event", "data", "comment"];
const OBJECT_REMEDY = `send {"data":…}, or ${RAW_REMEDY}`;

function kindOf(value: unknown): string {
  if (value === null) return "null";
  if (Array.isArray(value)) return "an array";
  return typeof value === "object" ? "an object" : `a ${typeof value}`;
}

function wrongType(field: string, wanted: string, value: unknown): InvalidInput {
  return new InvalidInput(`"${field}" must be ${wanted}, not ${kindOf(value)}; or ${RAW_REMEDY}`);
}

/** `source` is the JSON text of `value`: parsing has already rounded its numbers and reordered its keys. */
function toMessage(value: unknown, source: string): Message {
  if (kindOf(value) !== "an object")
    throw new InvalidInput(`a message must be a JSON object, not ${kindOf(value)}; ${OBJECT_REMEDY}`);
  const { channel, id, event, data, comment } = value as Record<string, unknown>;
  const message: Message = {};

  if (typeof channel === "string") message.channel = channel;
  else if (channel != null) throw wrongType("channel", "a string", channel);

  if (typeof id === "string") message.id = id;
  else if (typeof id === "number") message.id = memberSource(source, "id");
  else if (id != null) throw wrongType("id", "a string or a number", id);

  if (typeof event === "string") message.event = event;
  else if (event != null) throw wrongType("event", "a string", event);

  if (data != null) message.data = typeof data === "string" ? data : compact(memberSource(source, "data"));
  else
    noteIgnored(
      message,
      Object.keys(value as object).filter((name) => !FIELDS.includes(name)),
    );

  if (comment != null) {
    message.comment = (Array.isArray(comment) ? comment : [comment]).map((line: unknown) => {
      if (typeof line !== "string") throw wrongType("comment", "a string or a list of strings", line);
      return line;
    });
  }
  return message;
}

export function parseJson(body: Uint8Array, charset?: string): Message | Message[] {
  const source = decodeDocument(body, charset);
  let value: unknown;
  try {
    value = JSON.parse(source);
  } catch (error) {
    const hint = source.includes("\0") ? " (UTF-16 needs a byte-order mark or a charset parameter)" : "";
    throw new InvalidInput(
      `the body is not valid JSON: ${describeError(error).replace(/^JSON Parse error: /, "")}${hint}; ${OBJECT_REMEDY}`,
    );
  }
  if (!Array.isArray(value)) return toMessage(value, source);
  if (value.length === 0 || value.length > MAX_BATCH) {
    throw new InvalidInput(`a batch holds 1 to ${MAX_BATCH} messages, not ${value.length}`);
  }
  const sources = childSources(source);
  return mapBatch(value, (element, index) => toMessage(element, sources[index] as string));
}
