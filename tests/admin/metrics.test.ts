import { expect, test } from "bun:test";
import { flood, until } from "../support/index.ts";
import { serveWithAdmin } from "./support.ts";

test("metrics count subscribers, messages, disconnects and refusals, however often they are scraped", async () => {
  const { server, admin } = await serveWithAdmin();
  const [leaving, staying] = [await server.subscribe(), await server.subscribe()];
  await server.publishData("x");
  await Promise.all([leaving.received(1), staying.received(1)]);
  await server.publish({});
  const expected = {
    tinysse_subscribers: 2,
    tinysse_published_total: 1,
    tinysse_delivered_total: 2,
    'tinysse_refusals_total{status="400"}': 1,
    'tinysse_disconnects_total{reason="client"}': 0,
  };
  expect(await admin.metrics()).toMatchObject(expected);
  expect(await admin.metrics()).toMatchObject(expected);
  leaving.close();
  await until(async () => (await admin.metrics()).tinysse_subscribers === 1);
  expect((await admin.metrics())['tinysse_disconnects_total{reason="client"}']).toBe(1);
});

test("a stalled reader shows as buffered bytes, then as a gap", async () => {
  const { server, admin } = await serveWithAdmin({ args: ["--capacity", "8"] });
  const stalled = await server.subscribe();
  stalled.pause();
  await flood(server);
  expect((await admin.metrics()).tinysse_buffered_bytes).toBeGreaterThan(60_000);
  stalled.resume();
  await until(async () => (await admin.metrics())['tinysse_gaps_total{reason="slow"}']);
});

test("hooks are timed and their errors counted, and no label holds a client's text", async () => {
  const script = `local sleep = require "sleep" function publish(pub) sleep(50) error(pub.msg.data) end`;
  const { server, admin } = await serveWithAdmin({ script });
  await server.subscribe("/sse/marker");
  await server.publish({ channel: "marker", event: "marker", data: "marker" });
  await server.request("GET", "/marker");
  const metrics = await admin.metrics();
  expect(metrics['tinysse_hook_calls_total{hook="publish"}']).toBe(1);
  expect(metrics['tinysse_hook_errors_total{hook="publish"}']).toBe(1);
  expect(metrics['tinysse_hook_seconds_total{hook="publish"}']).toBeWithin(0.04, 10);
  expect((await admin.request("GET", "/metrics")).text).not.toContain("marker");
});

test("process figures are real, and a server without a store reports none", async () => {
  const before = Date.now() / 1000;
  const { admin } = await serveWithAdmin();
  const metrics = await admin.metrics();
  expect(metrics.process_start_time_seconds).toBeWithin(before - 2, Date.now() / 1000 + 2);
  expect(metrics.process_resident_memory_bytes).toBeWithin(5e6, 2e9);
  expect(metrics.process_cpu_seconds_total).toBeWithin(0.001, 30);
  expect(Object.keys(metrics).filter((name) => name.includes("store"))).toEqual([]);
});
