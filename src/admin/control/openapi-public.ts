// The main port's part of the OpenAPI description.
import {
  asJson,
  inPath,
  inQuery,
  type Json,
  listOf,
  named,
  queryFlag,
  record,
  refusals,
  reply,
  text,
  whole,
} from "./openapi-parts.ts";

export interface PublicPaths {
  pubPath: string;
  subPath: string;
}

const MAIN_PORT = {
  tags: ["Public"],
  servers: [
    { url: "http://{address}", description: "--listen", variables: { address: { default: "127.0.0.1:1983" } } },
  ],
  security: [{}, { token: [] }],
};
const DENIED = {
  400: "Bad input.",
  401: "A key or token is missing or invalid.",
  403: "No grant, or the script refused.",
};
const UNWRITTEN = {
  ...DENIED,
  409: "The channel has ended, or a pipe that will end it is open.",
  413: "Over --max-body-size.",
  415: "Another content type or encoding.",
  429: "Over --publish-rate.",
  503: "The store is unavailable, or the server is shutting down.",
};
const END = inQuery("end", "Ends the channel afterwards, with this reason or else `done`.");

const publish = (operationId: string): Json => ({
  ...MAIN_PORT,
  operationId,
  summary: "Publish a message, or a batch of them",
  parameters: [
    queryFlag("raw", "The body is the data, whatever its type."),
    END,
    {
      name: "Idempotency-Key",
      in: "header",
      description: "A repeat within ten minutes is not stored again.",
      schema: text(),
    },
  ],
  requestBody: {
    content: {
      ...asJson({ oneOf: [named("Message"), listOf(named("Message"))] }),
      "application/x-www-form-urlencoded": { schema: named("Message") },
    },
  },
  responses: { 202: reply("Accepted.", named("Receipt")), ...refusals(UNWRITTEN) },
});

const subscribe = (operationId: string): Json => ({
  ...MAIN_PORT,
  operationId,
  summary: "Subscribe, or read history or members",
  parameters: [
    { name: "Last-Event-ID", in: "header", description: "Resumes after this id.", schema: text() },
    inQuery("last_event_id", "The same, for a client that cannot set headers."),
    inQuery("access_token", "A token, for such a client."),
    inQuery("last", "Begins with so many of the newest messages, or with `all`."),
    inQuery("before", "With `history`: the page ends before this id."),
    queryFlag("latest", "Begins with each channel's newest message."),
    queryFlag("envelope", "Puts the channel into each event's data."),
    queryFlag("positions", "Sends positions as events."),
    queryFlag("plain", "Sends nothing but messages."),
    queryFlag("presence", "Adds events about the channels' members."),
    queryFlag("running", "Answers 204 unless a channel has begun and not ended."),
    queryFlag("history", "Answers with a page of messages as JSON."),
    queryFlag("members", "Answers with the channel's members as JSON."),
  ],
  responses: {
    200: {
      description: "A stream of events, or what `history` or `members` asks for.",
      content: { "text/event-stream": { schema: text() }, ...asJson({ oneOf: [named("History"), named("Members")] }) },
    },
    204: { description: "There will be nothing more. An EventSource stops." },
    ...refusals({
      ...DENIED,
      410: "A plain stream or a page would begin with a gap.",
      503: "Too many subscribers, or no store to read.",
    }),
  },
});

const PIPE: Json = {
  ...MAIN_PORT,
  operationId: "pipe",
  summary: "Publish a body piece by piece as it arrives",
  parameters: [END],
  requestBody: { content: { "text/event-stream": {}, "application/x-ndjson": {}, "text/plain": {} } },
  responses: {
    202: reply("The body has ended.", record({ published: whole() }, { id: text() })),
    ...refusals({ ...UNWRITTEN, 408: "The body was silent for too long." }),
  },
};

export function publicPaths({ pubPath, subPath }: PublicPaths): Record<string, Json> {
  const paths: Record<string, Json> = {};
  const add = (path: string, operations: Json): void => {
    const parameters = [...path.matchAll(/\{([^}]+)\}/g)].map(([, name = ""]) =>
      inPath(
        name,
        name === "channels"
          ? "A channel, whose slashes stay slashes. To subscribe, a comma list of names and patterns."
          : "For the script.",
      ),
    );
    paths[path] = { ...paths[path], parameters, ...operations };
  };
  const below = (path: string): string => `${path.replace(/\/$/, "")}/{channels}`;
  add(pubPath, { post: publish("publish") });
  add(below(pubPath), { post: publish("publishToChannel"), put: PIPE });
  add(subPath, { get: subscribe("subscribe") });
  add(below(subPath), { get: subscribe("subscribeToChannels") });
  return paths;
}
