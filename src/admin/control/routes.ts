import { readDuration } from "../../base/duration.ts";
import { InvalidInput } from "../../base/errors.ts";
import { log } from "../../base/log.ts";
import { type Control, DEFAULT_REVOCATION_MS } from "../../control/control.ts";
import { type Exchange, HttpError } from "../../http/exchange.ts";
import { MAX_PATTERNS } from "../../sse/channel.ts";
import type { Route } from "../route.ts";
import { channelIn, readFields, readPageQuery, readPattern, toCursor, userIn } from "./input.ts";
import { describeApi, type PublicPaths } from "./openapi.ts";

async function readRevocation(exchange: Exchange): Promise<number | undefined> {
  const { revoke = false, for: duration } = await readFields(exchange, "revoke", "for");
  if (typeof revoke !== "boolean") throw new InvalidInput('"revoke" must be true or false');
  if (duration === undefined) return revoke ? DEFAULT_REVOCATION_MS : undefined;
  if (!revoke) throw new InvalidInput('"for" needs "revoke": true');
  return readDuration(duration, '"for"');
}

/** The control API. `control` throws while the server starts. */
export function controlRoutes(control: () => Control, paths: PublicPaths): Route[] {
  const route = (
    method: Route["method"],
    path: string,
    answer: (exchange: Exchange, part: string) => Promise<object | undefined>,
  ): Route => ({
    method,
    path: `/api/v1/${path}`,
    async answer(exchange, part) {
      const { ip } = exchange.address;
      const value = await answer(exchange, part);
      if (method !== "GET") log.info(`${method} ${exchange.path} was done for ${ip}`);
      return value ? exchange.json(200, value) : exchange.respond(204, null);
    },
  });
  return [
    route("GET", "users/{user}", (_, part) => control().user(userIn(part))),
    route("POST", "users/{user}/disconnect", async (exchange, part) => ({
      streams: await control().disconnect(userIn(part), await readRevocation(exchange)),
    })),
    route("POST", "users/{user}/join", async (exchange, part) => {
      const { joined, full } = await control().join(userIn(part), await readPattern(exchange));
      if (full === 0) return { streams: joined };
      const cause = `a stream takes at most ${MAX_PATTERNS} channels, and ${full} of the user's are full`;
      throw new HttpError(400, cause, undefined, { streams: joined });
    }),
    route("POST", "users/{user}/leave", async (exchange, part) => ({
      streams: await control().leave(userIn(part), await readPattern(exchange)),
    })),
    route("GET", "channels", async (exchange) => {
      const { channels, next } = await control().channels(readPageQuery(exchange));
      return { channels, cursor: next === undefined ? null : toCursor(next) };
    }),
    route("GET", "channels/{name}", (_, part) => control().channel(channelIn(part))),
    route("DELETE", "channels/{name}", async (_, part) => void (await control().erase(channelIn(part)))),
    route("GET", "nodes", () => control().nodes()),
    route("GET", "openapi.json", async () => describeApi(paths)),
  ];
}
