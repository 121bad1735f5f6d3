import { expect, test } from "bun:test";
import { members } from "../../src/client/index.ts";
import { accepted, bearer, makeToken, range, serve, until } from "../support/index.ts";
import { as, describeEachCluster, GRACE_MS, hears, listIn, Node, PUBLISHER, told } from "./support.ts";

const ODD = 'a"\n\ndata: x\u0001\u0000\\/%é😀';

describeEachCluster("members", (start) => {
  test("the first event is a list with the stream's own user, and joins and leaves follow without an id", async () => {
    const [a, b] = await start();
    const ada = await a.watch("ada", "rooms/1", { colour: "red" });
    const bob = await b.enter(7, "rooms/1", [1]);
    await ada.received(2);
    bob.close();
    await ada.received(3);
    expect(ada.events).toEqual([
      {
        event: "tinysse:members",
        data: '{"channel":"rooms/1","count":1,"members":[{"user":"ada","info":{"colour":"red"}}]}',
      },
      { event: "tinysse:join", data: '{"channel":"rooms/1","user":"7","info":[1]}' },
      { event: "tinysse:leave", data: '{"channel":"rooms/1","user":"7"}' },
    ]);
    expect(bob.events).toEqual([]);
  });

  test("a second tab, a reload and a hop to another node cause no event", async () => {
    const [a, b] = await start({ env: { TINYSSE_PRESENCE_GRACE: "1s" } });
    const ada = await a.watch("ada");
    for (const tab of [await a.enter("bob"), await b.enter("bob"), await b.enter("bob")]) tab.close();
    await a.enter("bob");
    // Its leave comes after the grace of all the tabs before it.
    (await b.enter("last")).close();
    expect(await hears(ada, "leave rooms/1 last")).toEqual([
      "members rooms/1 ada",
      "join rooms/1 bob",
      "join rooms/1 last",
      "leave rooms/1 last",
    ]);
  });

  test("a leave waits for the grace", async () => {
    const [a, b] = await start();
    const ada = await a.watch("ada");
    const bob = await b.enter("bob");
    const closedAt = performance.now();
    bob.close();
    await hears(ada, "leave rooms/1 bob");
    expect(performance.now() - closedAt).toBeGreaterThanOrEqual(GRACE_MS);
  });

  test("a pattern watches the occupied channels without being a member, and so does a stream without a user", async () => {
    const [a, b] = await start();
    await b.watch("bob", "rooms/2");
    await b.enter("bob", "rooms/untracked/1,news");
    await until(async () => (await a.members("rooms/2")).length === 1);
    const [pattern, nameless] = [await a.watch("ada", "rooms/**,news"), await a.watch(undefined, "rooms/3")];
    await b.enter("eve", "rooms/3");
    expect(await hears(pattern, "join rooms/3 eve")).toEqual(["members rooms/2 bob", "join rooms/3 eve"]);
    expect(await hears(nameless, "join rooms/3 eve")).toEqual(["members rooms/3", "join rooms/3 eve"]);
  });

  test("a user's name and info stay text", async () => {
    const [a, b] = await start();
    const ada = await a.watch("ada");
    await b.enter(ODD, "rooms/1", { [ODD]: ODD });
    expect(JSON.parse((await ada.received(2))[1])).toEqual({ channel: "rooms/1", user: ODD, info: { [ODD]: ODD } });
    expect([await a.members(), ada.strayLines]).toEqual([[ODD, "ada"], []]);
    expect((await a.api("GET", `users/${encodeURIComponent(ODD)}`)).online).toBe(true);
  });

  test("?members makes no member, and tells nothing to someone who may not subscribe", async () => {
    const [a, b] = await start({
      script: `local tinysse = require "tinysse"
      function subscribe(sub)
        if sub.req.query:find "refuse" then return end
        if sub.req.query:find "leave" then tinysse.leave(sub, "rooms/1") end
        return sub
      end`,
    });
    await b.watch("bob");
    const ask = (path: string, headers = as("eve")) => a.server.request("GET", `/sse/${path}`, { headers });
    expect(JSON.parse((await ask("rooms/1?members")).text)).toEqual({
      channel: "rooms/1",
      count: 1,
      members: [{ user: "bob" }],
    });
    const refusals = [
      await ask("rooms/1?members", {}),
      await ask("rooms/1?members", bearer(makeToken({ sub: "eve" }))),
      await ask("rooms/1?members&refuse"),
      await ask("rooms/1?members&leave"),
    ];
    expect(refusals.map(({ status }) => status)).toEqual([401, 403, 403, 403]);
    for (const path of ["news", "rooms/*", "rooms/1,rooms/2"]) {
      expect(await ask(`${path}?members`)).toMatchObject({ status: 400, text: expect.stringContaining("--presence") });
    }
    expect(told(await a.watch("eve", "rooms/1,rooms/2?leave"))).toEqual(["members rooms/2 eve"]);
    expect(await a.members()).toEqual(["bob"]);
  });

  test("the client follows a list", async () => {
    const [a, b] = await start();
    const lists = members(`${a.server.url}/sse/rooms/1`, { headers: as("ada", { n: 1 }) });
    expect((await lists.next()).value).toEqual({
      channel: "rooms/1",
      count: 1,
      members: [{ user: "ada", info: { n: 1 } }],
    });
    (await b.enter("bob")).close();
    expect([(await lists.next()).value.count, (await lists.next()).value.count]).toEqual([2, 1]);
    await lists.return();
  });
});

describeEachCluster(
  "members and history",
  (start) => {
    test("the list comes before a replay, and changes of members leave no hole in a resume", async () => {
      const [a, b] = await start();
      const first = await a.enter("ada");
      const { id } = await accepted(a.server, { data: "1" }, "/sse/rooms/1", PUBLISHER);
      await b.watch("bob");
      await accepted(b.server, { data: "2" }, "/sse/rooms/1", PUBLISHER);
      await first.received(2);
      const stream = await b.server.subscribe("/sse/rooms/1?presence", { ...as("eve"), "last-event-id": id });
      expect(await hears(stream, "2")).toEqual(["members rooms/1 ada,bob,eve", "2"]);
      await accepted(b.server, { data: "3" }, "/sse/rooms/1", PUBLISHER);
      const later = await a.server.subscribe("/sse/rooms/1", { ...as("eve"), "last-event-id": stream.events[1].id });
      expect(await later.received(1)).toEqual(["3"]);
    });
  },
  { needsStore: true },
);

test("a crowd gets lists in place of changes, each with the stream's own user, and of 1,000 at most", async () => {
  const node = await Node.start(undefined);
  const users = range(1100).map((n) => `u${n}`);
  const streams = [];
  for (let at = 0; at < users.length; at += 550) {
    streams.push(
      ...(await Promise.all(
        users.slice(at, at + 550).map((user, n) => node.enter(user, n % 10 ? "rooms/1" : "rooms/1?presence")),
      )),
    );
  }
  for (const [at, stream] of streams.entries()) {
    if (at % 10) continue;
    await until(() => listIn(stream).count === 1100);
    const { count, members } = JSON.parse(stream.data[0]);
    expect([members.length, members.some(({ user }) => user === users[at])]).toEqual([Math.min(count, 1000), true]);
  }
  expect(streams[0].events.length).toBeLessThan(700);
});

test("a stream that does not read is not queued every change, and ends with the true list", async () => {
  const node = await Node.start("memory", { env: { TINYSSE_PRESENCE_GRACE: "0s" } });
  const [slow, quick] = [await node.watch("slow"), await node.watch("quick")];
  slow.pause();
  for (const _ of range(200)) await accepted(node.server, { data: "x".repeat(50_000) }, "/sse/rooms/1", PUBLISHER);
  for (const n of range(40)) {
    (await node.enter(`u${n}`)).close();
    await until(
      () => quick.data.at(-1) === `{"channel":"rooms/1","user":"u${n}"}` && quick.events.at(-1).event.endsWith("leave"),
    );
  }
  await node.enter("last");
  slow.resume();
  await until(() => listIn(slow).users.includes("last"));
  expect(listIn(slow).users).toEqual(["last", "quick", "slow"]);
  expect(slow.events.filter(({ event }) => event).length).toBeLessThan(10);
});

test("a routine timeout causes no event", async () => {
  const script = `local tinysse = require "tinysse"
    for _, change in ipairs { "join", "leave" } do tinysse.on(change, function(_, user) print(change, user) end) end`;
  const node = await Node.start(undefined, {
    script,
    args: ["--timeout", "100ms"],
    env: { TINYSSE_PRESENCE_GRACE: "2s" },
  });
  for (const _ of range(3)) {
    const stream = await node.enter("ada");
    await until(() => stream.ended);
  }
  await node.server.line("leave\tada");
  expect(node.server.lines("\tada")).toHaveLength(2);
});

test("what a token says beyond the limits is left out, with a warning", async () => {
  const node = await Node.start(undefined);
  await node.enter("u".repeat(256));
  const stream = await node.watch("ada", "rooms/1", "x".repeat(1023));
  expect(JSON.parse(stream.data[0]).members).toEqual([{ user: "ada" }]);
  expect(await node.server.line("is ignored")).toContain("a user has 1 to 255 bytes");
});

test("without --presence, asking for members names the flag", async () => {
  const server = await serve();
  for (const flag of ["members", "presence"]) {
    expect(await server.request("GET", `/sse/rooms/1?${flag}`)).toMatchObject({
      status: 400,
      text: expect.stringContaining("--presence"),
    });
  }
});
