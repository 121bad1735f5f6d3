import { expect } from "bun:test";
import { asHub, granted, listen } from "../mercure/support.ts";
import { bearer, makeToken, serveWithStore } from "../support/index.ts";

/** Checks what the fixtures of version 2 hold beyond those of version 1: an end, a private update and a revocation. */
export async function expectVersion2Contents(store: string): Promise<void> {
  const server = await serveWithStore(store, asHub({ args: ["--retain", "1000y"] }));
  expect((await server.publish({ data: "late" }, "/sse/job")).status).toBe(409);
  const stream = await listen(server, { topic: "b", lastEventID: "earliest" }, granted("a"));
  expect([await stream.received(1), stream.events[0].id]).toEqual([["update"], "update id"]);
  const headers = bearer(makeToken({ sub: "revoked" }));
  expect((await server.request("GET", "/.well-known/mercure?topic=a", { headers })).status).toBe(401);
}
