import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { serveWithAdmin, TOKEN, WITH_TOKEN } from "../admin/support.ts";
import { story } from "../delivery/story.ts";
import { accepted, bearer, makeToken, needs, Redis, range, tempFolder, until } from "../support/index.ts";
import { as, describeEachCluster, hears, Node, PUBLISHER } from "./support.ts";

const secondsFromNow = (seconds: number) => ({ iat: Math.floor(Date.now() / 1000) + seconds });
const publish = ({ server }: Node, channel: string, value: unknown, query = "") =>
  accepted(server, value, `/sse/${channel}${query}`, PUBLISHER);

describeEachCluster("the control API", (start) => {
  test("lists a user's streams and the nodes that they are on", async () => {
    const [a, b] = await start();
    await a.enter("ada", "news");
    await b.enter("ada", "rooms/1,rooms/*");
    const [{ nodes }, { online, streams }] = [await a.api("GET", "nodes"), await a.api("GET", "users/ada")];
    expect([online, streams.map(({ channels }) => channels).sort()]).toEqual([
      true,
      [["news"], ["rooms/1", "rooms/*"]],
    ]);
    expect(new Set(streams.map(({ node }) => node))).toEqual(new Set(nodes.map(({ node }) => node)));
    expect(nodes.map(({ subscribers }) => subscribers)).toEqual(a === b ? [2] : [1, 1]);
    expect(Date.now() - Date.parse(streams[0].since)).toBeWithin(-50, 30_000);
    expect(await a.api("GET", "users/bob")).toEqual({ status: 200, user: "bob", online: false, streams: [] });
  });

  test("disconnects a user, who may come back", async () => {
    const [a, b] = await start();
    const [tabs, other] = [[await a.enter("ada"), await b.enter("ada", "news")], await b.enter("bob")];
    expect(await a.api("POST", "users/ada/disconnect")).toEqual({ status: 200, streams: 2 });
    await until(() => tabs.every(({ ended }) => ended));
    expect([other.ended, await b.statusFor(as("ada"))]).toEqual([false, 200]);
  });

  test("revokes the tokens from before, and those without iat, for as long as asked", async () => {
    const [a, b] = await start();
    await a.api("POST", "users/ada/disconnect", { revoke: true });
    await a.api("POST", "users/bob/disconnect", { revoke: true, for: "1s" });
    const tokens = [
      as("bob"),
      as("ada"),
      as("ada", undefined, secondsFromNow(-1)),
      as("ada", undefined, secondsFromNow(2)),
      as("eve"),
    ];
    expect(await Promise.all(tokens.map((headers) => b.statusFor(headers)))).toEqual([401, 401, 401, 200, 200]);
    const publisher = bearer(makeToken({ sub: "ada", tinysse: { publish: ["news"] } }));
    expect((await b.server.publish({ data: "x" }, "/sse/news", publisher)).text).toContain("revoked");
    await until(async () => (await b.statusFor(as("bob"))) === 200);
  });

  test("joins a user's streams to a channel, and makes them leave without the grace", async () => {
    const [a, b] = await start({ env: { TINYSSE_PRESENCE_GRACE: "1h" } });
    const ada = await a.watch("ada");
    const bob = await b.enter("bob", "news");
    (await a.enter("bob")).close();
    await until(async () => (await a.api("GET", "users/bob")).streams.length === 1);
    expect(await a.api("POST", "users/bob/join", { channel: "rooms/1" })).toEqual({ status: 200, streams: 1 });
    await publish(a, "rooms/1", { data: "in" });
    await a.api("POST", "users/bob/leave", { channel: "rooms/*" });
    expect(await a.members()).toEqual(["ada"]);
    await publish(a, "rooms/1", { data: "out" });
    await publish(a, "news", { data: "last" });
    expect(await bob.before("last")).toEqual(["in"]);
    await hears(ada, "leave rooms/1 bob");
  });

  test("counts a channel's subscribers and members", async () => {
    const [a, b] = await start();
    await Promise.all([a.watch("ada"), b.watch("ada"), b.watch("bob"), b.enter("eve", "rooms/*")]);
    const report = { channel: "rooms/1", subscribers: 4, members: 2, messages: 0, bytes: 0, ended: false };
    expect(await a.api("GET", "channels/rooms%2F1")).toEqual({ status: 200, ...report });
    expect(await a.api("GET", "channels")).toEqual({ status: 200, channels: [report], cursor: null });
  });
});

describeEachCluster(
  "the control API and history",
  (start) => {
    test("pages through the channels that have history or subscribers, each once and in order", async () => {
      const [a, b] = await start();
      const stored = range(1300).map((n) => `rooms/${n}`);
      for (const at of [0, 650]) {
        await accepted(
          a.server,
          stored.slice(at, at + 650).map((channel) => ({ channel, data: "x" })),
          "/sse",
          PUBLISHER,
        );
      }
      await publish(a, "other", { data: "x" });
      await b.enter("ada", "rooms/5,rooms/55x,rooms/zz,news");
      const names = [];
      for (let cursor = ""; cursor !== null; ) {
        const page = await a.api("GET", `channels?match=rooms/*&limit=400&cursor=${cursor}`);
        names.push(...page.channels.map(({ channel }) => channel));
        cursor = page.cursor;
      }
      expect(names).toEqual([...stored, "rooms/55x", "rooms/zz"].sort());
      expect((await a.api("GET", "channels?match=other")).channels).toMatchObject([{ channel: "other", messages: 1 }]);
    });

    test("erases a channel's history and end, from every node's memory too, and a resume gets a gap", async () => {
      const [a, b] = await start();
      const ids = [];
      for (const _ of range(3))
        ids.push(
          ...(
            await publish(
              a,
              "news",
              range(900).map((n) => ({ data: `secret ${n}` })),
            )
          ).ids,
        );
      await publish(a, "rooms/1", { data: "kept" });
      const from = (id: string, path = "news") =>
        b.server.subscribe(`/sse/${path}`, { ...as("ada"), "last-event-id": id });
      await (await from(ids[0])).received(2699);
      await publish(a, "news", { data: "secret" }, "?end");
      expect(await a.api("GET", "channels/news")).toMatchObject({ messages: 2701, ended: true });
      expect(await a.api("DELETE", "channels/news")).toEqual({ status: 204 });
      expect(await b.api("GET", "channels/news")).toMatchObject({ messages: 0, bytes: 0, ended: false });
      const [resumed, fresh, beside] = [
        await from(ids[0]),
        await b.enter("ada", "news?last=5"),
        await from(ids[0], "rooms/1"),
      ];
      await resumed.received(1);
      await publish(a, "news", { data: "anew" });
      await Promise.all([resumed.received(2), fresh.received(1), beside.received(1)]);
      expect([resumed, fresh, beside].map(story)).toEqual([["gap:expired", "anew"], ["anew"], ["kept"]]);
    });

    test("gives a gap to a stream that was still being replayed the erased messages", async () => {
      const script = `local sleep = require "sleep"
      function message(pub, sub) if pub.msg.data == "1" then print "held" sleep(500) end return pub end`;
      const [a, b] = await start({ script });
      const { ids } = await publish(
        a,
        "news",
        range(20).map((n) => ({ data: `${n - 1}` })),
      );
      const stream = await b.server.subscribe("/sse/news", { ...as("ada"), "last-event-id": ids[0] });
      await b.server.line("held");
      await a.api("DELETE", "channels/news");
      await stream.received(2);
      expect(story(stream)).toEqual(["1", "gap:expired"]);
    });
  },
  { needsStore: true },
);

test("SQLite keeps a revocation across a crash, and no trace of an erased message", async () => {
  const folder = tempFolder();
  const first = await Node.start(join(folder, "log.db"));
  await publish(
    first,
    "news",
    range(50).map(() => ({ data: "regretted ".repeat(100) })),
  );
  await first.api("DELETE", "channels/news");
  await first.api("POST", "users/ada/disconnect", { revoke: true });
  await first.server.stop("SIGKILL");
  expect(readdirSync(folder).filter((name) => readFileSync(join(folder, name)).includes("regretted"))).toEqual([]);
  const second = await Node.start(join(folder, "log.db"));
  expect([await second.statusFor(as("ada")), await second.statusFor(as("bob"))]).toEqual([401, 200]);
  expect((await second.api("GET", "channels/news")).messages).toBe(0);
});

needs("redis-server")("the control API on Redis", () => {
  test("a revocation reaches a node that starts later, even after Redis has lost it", async () => {
    const redis = await new Redis().start();
    const a = await Node.start(redis.url);
    await a.api("POST", "users/ada/disconnect", { revoke: true });
    expect(await (await Node.start(redis.url)).statusFor(as("ada"))).toBe(401);
    await redis.command("FLUSHALL");
    await until(async () => (await redis.command("KEYS", "*revocations")).length === 1);
    expect(await (await Node.start(redis.url)).statusFor(as("ada"))).toBe(401);
  });

  test("a call gives 503 while a live node is silent or Redis is away, and does not wait for a node that has stopped", async () => {
    const redis = await new Redis().start();
    const [a, b] = await Promise.all([Node.start(redis.url), Node.start(redis.url)]);
    b.server.child.kill("SIGSTOP");
    const [call, nodes] = await Promise.all([a.api("POST", "users/ada/disconnect"), a.api("GET", "nodes")]);
    b.server.child.kill("SIGCONT");
    expect(call).toEqual({ status: 503, error: `no answer from node ${nodes.silent[0]}; try again` });
    await b.server.stop();
    expect(await a.api("GET", "nodes")).toMatchObject({ nodes: nodes.nodes.map(({ node }) => ({ node })), silent: [] });
    await redis.kill();
    expect((await a.api("POST", "users/ada/disconnect")).status).toBe(503);
  });
});

test("bad input gets 400 with the cause", async () => {
  const node = await Node.start("memory");
  const mistakes: [string, string, unknown, string][] = [
    ["GET", "users/%ff", undefined, "percent-encoded"],
    ["GET", `users/${"u".repeat(256)}`, undefined, "1 to 255 bytes"],
    ["POST", "users/a/disconnect", { revoke: "yes" }, "true or false"],
    ["POST", "users/a/disconnect", { revoked: true }, '"revoked" is unknown'],
    ["POST", "users/a/disconnect", { for: "1h" }, "needs"],
    ["POST", "users/a/disconnect", { revoke: true, for: "soon" }, "a duration"],
    ["POST", "users/a/disconnect", { revoke: true, for: "0s" }, "lasts from"],
    ["POST", "users/a/disconnect", [], "JSON object"],
    ["POST", "users/a/join", {}, '"channel" must be'],
    ["POST", "users/a/leave", { channel: "a//b" }, "empty segment"],
    ["GET", "channels?match=a*", undefined, "whole segment"],
    ["GET", "channels?cursor=!", undefined, "cursor"],
    ["GET", "channels?limit=0", undefined, "limit"],
    ["DELETE", "channels/rooms%2F*", undefined, "is a pattern"],
    ["DELETE", "channels/", undefined, "names no channel"],
  ];
  for (const [method, path, body, cause] of mistakes) {
    expect(await node.api(method, path, body)).toEqual({ status: 400, error: expect.stringContaining(cause) });
  }
  await node.enter(
    "full",
    range(100)
      .map((n) => `rooms/${n}`)
      .join(),
  );
  expect((await node.api("POST", "users/full/join", { channel: "news" })).error).toContain("at most 100 channels");
});

test("the control API is behind the admin port's guard, and no other page or form can drive it", async () => {
  const { server, admin } = await serveWithAdmin(WITH_TOKEN);
  const post = async (headers: object) =>
    (await admin.request("POST", "/api/v1/users/a/disconnect", { headers })).status;
  const headers = [{}, { origin: "http://example.com" }, { "content-type": "text/plain" }];
  expect(await Promise.all(headers.map((each) => post({ ...bearer(TOKEN), ...each })))).toEqual([200, 403, 415]);
  expect([await post({}), await admin.status("/api/v1/openapi.json")]).toEqual([401, 401]);
  expect((await server.request("GET", "/api/v1/nodes")).status).toBe(404);
});
