import { expect, test } from "bun:test";
import { flood, range, until } from "../support/index.ts";
import { serveWithAdmin } from "./support.ts";

test("the list holds the fifty slowest, and a filter finds the rest", async () => {
  const { server, admin } = await serveWithAdmin({ args: ["--capacity", "8"] });
  for (const n of range(60)) await server.subscribe(`/sse/idle/${n}`);
  const stalled = await server.subscribe();
  stalled.pause();
  await flood(server);
  const { total, rows } = await admin.connections();
  expect([total, rows.length]).toEqual([61, 50]);
  expect(rows[0]).toMatchObject({ address: "127.0.0.1", channels: [""], stalledSeconds: expect.any(Number) });
  expect(rows[0]?.backlogBytes).toBeGreaterThan(60_000);
  expect(rows[1]).toMatchObject({ channels: ["idle/1"], backlog: 0 });
  expect(await admin.connections("idle/60")).toMatchObject({ total: 1, rows: [{ channels: ["idle/60"] }] });
  expect((await admin.connections("127.0.")).total).toBe(61);
  expect(await admin.status(`/api/connections?filter=${"x".repeat(256)}`)).toBe(400);
});

test("dropping ends that stream alone, and a second try is told that it is gone", async () => {
  const { server, admin } = await serveWithAdmin();
  const [dropped, kept] = [await server.subscribe("/sse/a"), await server.subscribe()];
  const path = `/api/connections/${(await admin.connections("a")).rows[0]?.id}`;
  expect((await admin.request("DELETE", path)).status).toBe(204);
  await until(() => dropped.complete);
  expect((await admin.request("DELETE", path)).json?.error).toContain("is not open");
  await server.publishData("still here");
  expect(await kept.received(1)).toEqual(["still here"]);
  expect((await admin.metrics())['tinysse_disconnects_total{reason="admin"}']).toBe(1);
});
