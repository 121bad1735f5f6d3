import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { needs, Redis, until } from "../support/index.ts";
import { serveWithAdmin, startWithAdmin } from "./support.ts";

const WAIT_FOR_FILE = `local sleep = require "sleep" while not io.open("go") do sleep(10) end`;

test("during start-up the server is alive, but neither ready nor taking the dashboard's messages", async () => {
  const { server, admin } = await startWithAdmin({ script: `function startup() ${WAIT_FOR_FILE} end` });
  await server.listening();
  expect([await admin.status("/healthz"), await admin.status("/readyz")]).toEqual([200, 503]);
  expect((await admin.metrics()).tinysse_ready).toBe(0);
  expect((await admin.publish({ data: "early" })).json).toEqual({ error: "the server is not ready" });
  writeFileSync(join(server.folder, "go"), "");
  await until(async () => (await admin.status("/readyz")) === 200);
});

needs("POSIX")("during shutdown", () => {
  test("the server is not ready, and an open dashboard does not hold it up", async () => {
    const { server, admin } = await serveWithAdmin({ script: `function unsubscribe() ${WAIT_FOR_FILE} end` });
    await server.subscribe();
    const feed = await admin.feed();
    server.child.kill("SIGTERM");
    await server.line("Shutting down");
    expect([await admin.status("/healthz"), await admin.status("/readyz")]).toEqual([200, 503]);
    expect(await server.exited()).toBe(0);
    await until(() => feed.ended);
  });
});

needs("redis-server")("with a store", () => {
  test("the server is not ready while the store is away", async () => {
    const redis = await new Redis().start();
    const { admin } = await serveWithAdmin({ args: ["--store", redis.url] });
    expect(await admin.metrics()).toMatchObject({
      tinysse_store_available: 1,
      tinysse_store_lag_seconds: expect.any(Number),
    });
    await redis.kill();
    await until(async () => (await admin.status("/readyz")) === 503);
    expect(await admin.status("/healthz")).toBe(200);
    expect((await admin.metrics()).tinysse_store_available).toBe(0);
    await redis.start();
    await until(async () => (await admin.status("/readyz")) === 200);
  });
});

test("each port keeps to its own paths and methods", async () => {
  const { server, admin } = await serveWithAdmin();
  expect((await server.request("GET", "/metrics")).status).toBe(404);
  for (const path of ["/sse", "/page/tsconfig.json", "/page/constructor.ts", "/api/connections/x"]) {
    expect(await admin.status(path)).toBe(404);
  }
  const reply = await admin.request("GET", "/api/connections/1");
  expect([reply.status, reply.headers.get("allow")]).toEqual([405, "DELETE"]);
  expect((await admin.request("HEAD", "/healthz")).status).toBe(200);
});
