import { describe } from "bun:test";
import { join } from "node:path";
import { tempFolder } from "./cleanup.ts";
import { needs } from "./needs.ts";
import type { Launch } from "./program.ts";
import { Redis } from "./redis.ts";
import { type Server, serve } from "./server.ts";
import type { Subscriber } from "./subscriber.ts";
import { until } from "./until.ts";

export function serveWithStore(store: string, launch: Launch = {}): Promise<Server> {
  return serve({ ...launch, args: ["--store", store, ...(launch.args ?? [])] });
}

/** Declares a suite once for each back end. `fresh` gives the location of an empty store. */
export function describeEachBackEnd(
  title: string,
  suite: (fresh: () => Promise<string>, isShared: boolean) => void,
): void {
  describe(`${title} (memory)`, () => suite(async () => "memory", false));
  describe(`${title} (SQLite)`, () => suite(async () => join(tempFolder(), "log.db"), false));
  needs("redis-server")(`${title} (Redis)`, () => suite(async () => (await new Redis().start()).url, true));
}

/** Runs a suite once for each back end. `start` gives a server on a fresh store. */
export function describeEachStore(title: string, suite: (start: (launch?: Launch) => Promise<Server>) => void): void {
  describeEachBackEnd(title, (fresh) => suite(async (launch) => serveWithStore(await fresh(), launch)));
}

export function resume(server: Server, id: string, path = "/sse"): Promise<Subscriber> {
  return server.subscribe(path, { "last-event-id": id });
}

/** Waits until a stream has been told any id. */
export function positionOf(stream: Subscriber): Promise<string> {
  return until(() => stream.lastEventId);
}

/** Publishes, fails unless it is accepted, and gives the reply. */
export async function accepted(server: Server, message: unknown, path?: string, headers?: Record<string, string>) {
  const reply = await server.publish(message, path, headers);
  if (reply.status !== 202) throw new Error(`A publish got ${reply.status}: ${reply.text}\n${server.stdout}`);
  return JSON.parse(reply.text);
}

export const gap = (reason: string): string => JSON.stringify({ reason });
