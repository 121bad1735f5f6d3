// What a parser left out of a message without `data`: most likely the very thing that the publisher meant to send.
import type { Draft } from "../../hub/hooks.ts";
import { findFault, type Message } from "../../sse/message.ts";

const MAX_LISTED = 100;
const MAX_QUOTED = 5;
const MAX_QUOTED_LENGTH = 40;

export const RAW_REMEDY = "add ?raw to the URL to publish the whole body as data";

const ignored = new WeakMap<Message, { fields: string[]; slip?: string }>();

/** `slip` says how the body seems to have gone wrong, and what to send instead. */
export function noteIgnored(message: Message, fields: string[], slip?: string): void {
  if (fields.length > 0) ignored.set(message, { fields, slip });
}

/** The fields to report for the messages that went out without data, if there are any. */
export function listIgnored(sent: Message[], drafts: (Draft | undefined)[]): string[] | undefined {
  let names: Set<string> | undefined;
  for (let index = 0; index < sent.length; index++) {
    const draft = drafts[index];
    if (!draft || draft.message.data !== undefined) continue;
    for (const name of ignored.get(sent[index] as Message)?.fields ?? []) {
      names ??= new Set();
      if (names.size < MAX_LISTED) names.add(name);
    }
  }
  return names && [...names];
}

function quote(name: string): string {
  return `"${name.length > MAX_QUOTED_LENGTH ? `${name.slice(0, MAX_QUOTED_LENGTH).toWellFormed()}…` : name}"`;
}

/** Says why an empty message is refused, and what to do about it. */
export function explainEmpty(message: Message): string | undefined {
  const note = ignored.get(message);
  if (!note) return findFault(message);
  if (note.slip) return `the message has no field: ${note.slip}, or ${RAW_REMEDY}`;
  const names = note.fields.slice(0, MAX_QUOTED).map(quote).join(", ");
  return `${findFault(message)} instead of ${names}${note.fields.length > MAX_QUOTED ? ", …" : ""} (in a form, data=TEXT), or ${RAW_REMEDY}`;
}
