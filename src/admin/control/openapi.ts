import { VERSION } from "../../base/version.ts";
import { DEFAULT_PAGE, MAX_PAGE } from "./input.ts";
import {
  asJson,
  flag,
  inPath,
  inQuery,
  type Json,
  listOf,
  named,
  record,
  refusals,
  reply,
  SCHEMAS,
  text,
  whole,
} from "./openapi-parts.ts";
import { type PublicPaths, publicPaths } from "./openapi-public.ts";

export type { PublicPaths };

const USER = [inPath("user", "1 to 255 bytes, percent-encoded.")];
const NAME = [inPath("name", "A channel's name, percent-encoded, its slashes too.")];
const STREAMS = { 200: reply("Every live node has done it.", record({ streams: whole("The user's open streams.") })) };
const PATTERN = { required: true, content: asJson(record({ channel: text("A channel or pattern.") })) };

function operation(operationId: string, summary: string, responses: Json, rest: Json = {}): Json {
  const causes = {
    400: "Bad input.",
    401: "The admin token is missing or wrong.",
    403: "The request comes from another site's page.",
    503: "The store is unavailable, or a live node has not answered. It is safe to try again.",
  };
  return { tags: ["Control"], operationId, summary, ...rest, responses: { ...responses, ...refusals(causes) } };
}

const CONTROL_PATHS = {
  "/api/v1/users/{user}": {
    parameters: USER,
    get: operation("getUser", "List a user's streams", { 200: reply("The user.", named("User")) }),
  },
  "/api/v1/users/{user}/disconnect": {
    parameters: USER,
    post: operation("disconnectUser", "End a user's streams", STREAMS, {
      requestBody: {
        content: asJson(
          record({}, { revoke: flag("Refuses their tokens from before now."), for: text("For so long: 24h.") }),
        ),
      },
    }),
  },
  "/api/v1/users/{user}/join": {
    parameters: USER,
    post: operation("joinUser", "Add a channel to a user's open streams", STREAMS, { requestBody: PATTERN }),
  },
  "/api/v1/users/{user}/leave": {
    parameters: USER,
    post: operation("leaveUser", "Take what a pattern covers from a user's open streams", STREAMS, {
      requestBody: PATTERN,
    }),
  },
  "/api/v1/channels": {
    get: operation(
      "listChannels",
      "List the channels that have history or subscribers",
      {
        200: reply(
          "A page, by name.",
          record({ channels: listOf(named("Channel")), cursor: { type: ["string", "null"] } }),
        ),
      },
      {
        parameters: [
          inQuery("match", "A pattern.", { type: "string", default: "**" }),
          inQuery("cursor", "Of the page before. The last page has null."),
          inQuery("limit", "Channels on a page.", {
            type: "integer",
            minimum: 1,
            maximum: MAX_PAGE,
            default: DEFAULT_PAGE,
          }),
        ],
      },
    ),
  },
  "/api/v1/channels/{name}": {
    parameters: NAME,
    get: operation("getChannel", "Describe a channel", { 200: reply("The channel.", named("Channel")) }),
    delete: operation("eraseChannel", "Erase a channel's history and its end", {
      204: { description: "It is gone from every node." },
    }),
  },
  "/api/v1/nodes": {
    get: operation("listNodes", "List the live nodes", {
      200: reply(
        "Those that answered, and the names of any others.",
        record({ nodes: listOf(named("Node")), silent: listOf(text()) }),
      ),
    }),
  },
  "/api/v1/openapi.json": {
    get: operation("describeApi", "This description", { 200: reply("OpenAPI 3.1.", { type: "object" }) }),
  },
};

export function describeApi(paths: PublicPaths): Json {
  return {
    openapi: "3.1.0",
    info: { title: "tinysse", version: VERSION, license: { name: "Apache-2.0", identifier: "Apache-2.0" } },
    servers: [{ url: "/", description: "--admin-listen" }],
    security: [{}, { adminToken: [] }],
    tags: [
      { name: "Control", description: "On the admin port, for your back end." },
      { name: "Public", description: "On the main port." },
    ],
    paths: { ...CONTROL_PATHS, ...publicPaths(paths) },
    components: {
      schemas: SCHEMAS,
      securitySchemes: {
        adminToken: { type: "http", scheme: "bearer", description: "--admin-token" },
        token: { type: "http", scheme: "bearer", description: "--publish-key, or a JWT" },
      },
    },
  };
}
