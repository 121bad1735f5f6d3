import { expect, test } from "bun:test";
import { Monitor } from "../../src/admin/monitor.ts";
import { Exchange } from "../../src/http/exchange.ts";
import { listen } from "../../src/http/listen.ts";
import { Hub, type HubConfig } from "../../src/hub/hub.ts";
import { cleanUp, range, until } from "../support/index.ts";
import { AdminPort, serveWithAdmin } from "./support.ts";

test("the feed gives rates and the ten busiest channels with their subscribers", async () => {
  const { server, admin } = await serveWithAdmin();
  await Promise.all([server.subscribe("/sse/room/12"), server.subscribe("/sse/room/*")]);
  const feed = await admin.feed();
  await server.publish(range(12).flatMap((room) => range(room).map(() => ({ channel: `room/${room}`, data: "x" }))));
  const { channels, subscribers, perSecond } = await feed.snapshot(({ channels }) => channels.length > 0);
  expect(channels.map(({ name }) => name)).toEqual(range(10).map((place) => `room/${13 - place}`));
  expect(channels.slice(0, 2).map((row) => row.subscribers)).toEqual([2, 1]);
  expect(subscribers).toBe(2);
  expect(perSecond?.published).toBeWithin(20, 90);
});

test("channels beyond the thousand that are counted are reported as such", async () => {
  const { server, admin } = await serveWithAdmin();
  const feed = await admin.feed();
  for (const part of range(3)) await server.publish(range(1000).map((n) => ({ channel: `${part}/${n}`, data: "x" })));
  const { channels } = await feed.snapshot(({ uncountedPerSecond }) => uncountedPerSecond > 0);
  expect(channels).toHaveLength(10);
});

test("a tail shows its own channels only, and cuts long data short", async () => {
  const { server, admin } = await serveWithAdmin();
  const [chat, plain] = [await admin.feed("chat/*"), await admin.feed("")];
  await server.publish([
    { channel: "news", data: "other" },
    { channel: "chat/a", id: "7", event: "said", data: "x".repeat(5000) },
    { data: "default" },
  ]);
  await until(() => chat.tail.messages.length > 0 && plain.tail.messages.length > 0);
  expect(chat.tail.messages).toMatchObject([
    { channel: "chat/a", id: "7", event: "said", data: `${"x".repeat(1000)}…` },
  ]);
  expect(plain.tail.messages).toMatchObject([{ channel: "", data: "default" }]);
});

test("a tail shows twenty messages a second, and says how many it skipped", async () => {
  const { server, admin } = await serveWithAdmin();
  const feed = await admin.feed("");
  await server.publish(range(500).map((n) => ({ data: String(n) })));
  await until(() => feed.tail.skipped > 0);
  expect(feed.tail.messages.map(({ data }) => Number(data))).toEqual(range(20));
  expect(feed.tail.skipped).toBe(480);
  await feed.snapshot(({ perSecond }) => perSecond?.published);
  await server.publishData("later");
  await until(() => feed.tail.messages.at(-1)?.data === "later");
});

test("one feed too many is told why, until another closes", async () => {
  const { admin } = await serveWithAdmin();
  const feeds = await Promise.all(range(16).map(() => admin.feed()));
  const refusal = await admin.request("GET", "/api/feed");
  expect([refusal.status, refusal.json?.error]).toEqual([503, "16 dashboards are open already; close one"]);
  feeds[0]?.close();
  await until(async () => (await fetch(`${admin.url}/api/feed`)).ok);
});

test("the hub is tapped only while a feed is open", async () => {
  const hub = new Hub({ keepAlive: 0, keepAliveText: "", timeout: 0 } as HubConfig);
  const monitor = new Monitor(hub, () => true);
  const http = listen({ host: "127.0.0.1", port: 0 }, (request, server) =>
    monitor.open(new Exchange(request, server, {}), undefined),
  );
  cleanUp(() => http.stop(true));
  expect(hub.taps.size).toBe(0);
  const feed = await new AdminPort(`http://127.0.0.1:${http.port}`).feed();
  expect(hub.taps.size).toBe(1);
  feed.close();
  await until(() => hub.taps.size === 0);
});
