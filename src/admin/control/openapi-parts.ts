// Shorthand for an OpenAPI description, and the schemas that it refers to.
export type Json = Record<string, unknown>;

export const text = (description?: string): Json => ({ type: "string", description });
export const whole = (description?: string): Json => ({ type: "integer", minimum: 0, description });
export const flag = (description?: string): Json => ({ type: "boolean", description });
export const listOf = (items: Json): Json => ({ type: "array", items });
export const named = (name: keyof typeof SCHEMAS): Json => ({ $ref: `#/components/schemas/${name}` });
export const asJson = (schema: Json): Json => ({ "application/json": { schema } });
export const reply = (description: string, schema: Json): Json => ({ description, content: asJson(schema) });

export function record(required: Json, optional: Json = {}): Json {
  return { type: "object", required: Object.keys(required), properties: { ...required, ...optional } };
}

export function inPath(name: string, description: string): Json {
  return { name, in: "path", required: true, description, schema: text() };
}

export function inQuery(name: string, description: string, schema = text()): Json {
  return { name, in: "query", description, schema };
}

/** A parameter that counts only without a value. */
export function queryFlag(name: string, description: string): Json {
  return inQuery(name, description, { type: "string", enum: [""] });
}

export function refusals(causes: Record<number, string>): Json {
  return Object.fromEntries(Object.entries(causes).map(([status, cause]) => [status, reply(cause, named("Error"))]));
}

const MESSAGE_FIELDS = {
  channel: text(),
  id: { type: ["string", "number"] },
  event: text(),
  data: { description: "A string, or any other value to be sent as JSON." },
  comment: { oneOf: [text(), listOf(text())] },
};

export const SCHEMAS = {
  Error: record({ error: text("The cause.") }),
  Message: record({}, MESSAGE_FIELDS),
  Receipt: record(
    { queued: whole("Messages not yet written to all their subscribers."), subscribers: whole("On this node.") },
    { id: text(), ids: listOf({ type: ["string", "null"] }), duplicate: flag(), ignored: listOf(text()) },
  ),
  History: record({
    messages: listOf(record({}, MESSAGE_FIELDS)),
    position: text("The id to resume from."),
    more: flag(),
  }),
  Members: record({ channel: text(), count: whole(), members: listOf(record({ user: text() }, { info: {} })) }),
  User: record(
    {
      user: text(),
      online: flag(),
      streams: listOf(
        record({ node: text(), channels: listOf(text()), since: { type: "string", format: "date-time" } }),
      ),
    },
    { unlisted: whole("Streams beyond those that are listed.") },
  ),
  Channel: record({
    channel: text(),
    subscribers: whole("Streams that it reaches, by name or by a pattern."),
    members: whole(),
    messages: whole("In the store, not counting an end."),
    bytes: whole("What they count toward --retain-size."),
    ended: flag(),
  }),
  Node: record({
    node: text(),
    host: text(),
    version: text(),
    subscribers: whole(),
    lag: whole("Milliseconds that it is behind the store."),
  }),
};
