import { expect, test } from "bun:test";
import { accepted, describeEachStore, positionOf, range, resume } from "../support/index.ts";
import { leaveBehind, numbered, opening, presentPosition, publishTo, story, untilExpired } from "./story.ts";

describeEachStore("retention", (start) => {
  test("age gives a gap only for a lost message of the stream's own channels, and a rule replaces --retain", async () => {
    const rules = "audit/**=30d,chat/*=2,prices/*=latest";
    const server = await start({ args: ["--retain", "50ms", "--retain-for", rules] });
    const before = await presentPosition(server);
    const [seen] = await publishTo(server, "users/1/inbox", ["seen"]);
    await accepted(server, { channel: "users/3/inbox", id: "own", data: "seen" });
    for (const channel of ["audit/a/b", "chat/1", "prices/a", "users/2/inbox"]) {
      await publishTo(server, channel, [channel]);
    }
    await untilExpired(server, "/sse/users/2/inbox", seen);

    for (const quiet of ["users/1/inbox", "users/1/**", "users/*/alerts", "never-used"]) {
      expect([quiet, await opening(server, `/sse/${quiet}`, seen)]).toEqual([quiet, []]);
    }
    expect(await opening(server, "/sse/users/3/inbox", "own")).toEqual([]);
    for (const lossy of ["users/*/inbox", "users/**", "audit/**,users/2/inbox"]) {
      expect([lossy, await opening(server, `/sse/${lossy}`, seen)]).toEqual([lossy, ["gap:expired"]]);
    }
    expect(await opening(server, "/sse/users/1/inbox", before)).toEqual(["gap:expired"]);
    expect(await opening(server, "/sse/audit/**,chat/*,prices/*", before)).toEqual(["audit/a/b", "chat/1", "prices/a"]);
    expect(await opening(server, "/sse/users/**?last=5")).toEqual([]);
    expect(await opening(server, "/sse/users/**?last=all")).toEqual(["gap:expired"]);
  });

  test("the first rule that matches counts: an age, a count, latest or none", async () => {
    const rules = ["--retain-for", "chat/vip=4,chat/*=2", "--retain-for", 'chat/**=none,""=latest,brief=0s'];
    const server = await start({ args: rules });
    const before = await presentPosition(server);
    const [, , third, fourth] = await publishTo(server, "chat/1", numbered(6));
    for (const channel of ["chat/2", "chat/vip", "chat/1/typing", "", "other", "brief"]) {
      await publishTo(server, channel, numbered(5));
    }
    const held = (channel: string) => opening(server, `/sse/${channel}?last=99`);
    expect(await held("chat/1")).toEqual(["5", "6"]);
    expect(await held("chat/2")).toEqual(["4", "5"]);
    expect(await held("chat/vip")).toEqual(["2", "3", "4", "5"]);
    expect(await held("chat/1/typing")).toEqual([]);
    expect(await opening(server, "/sse?last=99")).toEqual(["5"]);
    expect(await opening(server, "/sse/chat/1", fourth)).toEqual(["5", "6"]);
    expect(await opening(server, "/sse/chat/1", third)).toEqual(["gap:expired"]);
    await untilExpired(server, "/sse/brief", before);
    expect(await held("other")).toEqual(numbered(5));
  });

  test("live streams get every message under any rule, and what latest or none removes is no loss", async () => {
    const server = await start({ args: ["--retain-for", "prices/*=latest,typing/**=none,chat=1"] });
    const live = await server.subscribe("/sse/**");
    const before = await positionOf(live);
    const [replaced] = await publishTo(server, "prices/a", ["a1", "a2"]);
    await publishTo(server, "prices/b", ["b1"]);
    const [unkept] = await publishTo(server, "typing/1", ["t1", "t2"]);
    await publishTo(server, "prices/a", ["a3"]);
    await publishTo(server, "chat", ["c1", "c2"]);
    expect(await live.received(8)).toEqual(["a1", "a2", "b1", "t1", "t2", "a3", "c1", "c2"]);

    const path = "/sse/prices/*,typing/**";
    for (const id of [before, replaced]) expect(await opening(server, path, id)).toEqual(["b1", "a3"]);
    expect(await opening(server, path, unkept)).toEqual(["a3"]);
    expect(await opening(server, `${path}?last=all`)).toEqual(["b1", "a3"]);
  });

  test("a reader that lags gets the newest of a latest channel, and no gap for it or for a none channel", async () => {
    const server = await start({ args: ["--capacity", "4", "--retain-for", "price=latest,typing=none"] });
    const stream = await server.subscribe("/sse/bulk,price,typing");
    const bulk = await leaveBehind(server, stream);
    await publishTo(server, "typing", ["dots"]);
    await publishTo(server, "price", numbered(3, "p"));
    await publishTo(server, "bulk", ["end"]);
    stream.resume();
    await stream.before("end");
    // What the node still has at hand it may send as well.
    expect(story(stream).filter((text) => !["dots", "p1", "p2"].includes(text))).toEqual([...bulk, "p3", "end"]);
  });

  test("past --retain-size the channels that hold the most lose their oldest, whatever their rule", async () => {
    const server = await start({ args: ["--retain-size", "300KB", "--retain-for", "busy/2=100000"] });
    const before = await presentPosition(server);
    for (const user of range(20)) await publishTo(server, `quiet/${user}`, [`${user}`]);
    for (const text of numbered(50)) {
      for (const channel of ["busy/1", "busy/2"]) await publishTo(server, channel, [text.padEnd(10_000)]);
    }
    for (const channel of ["busy/1", "busy/2"]) {
      await untilExpired(server, `/sse/${channel}`, before);
      const held = await opening(server, `/sse/${channel}?last=99`);
      expect(held.length).toBeGreaterThan(3);
      expect(held).toEqual(numbered(50).slice(-held.length));
    }
    expect(await opening(server, "/sse/quiet/*", before)).toEqual(numbered(20));
  });

  test("a loss is still reported once the store has had to forget which channel had it", async () => {
    const server = await start({ args: ["--retain", "50ms", "--retain-size", "50KB", "--max-body-size", "1MB"] });
    const before = await presentPosition(server);
    await publishTo(server, "first", ["lost"]);
    const channels = range(1000).map((n) => `${n}`.padEnd(200, "x"));
    const { ids } = await accepted(
      server,
      channels.map((channel) => ({ channel, data: "." })),
    );
    await untilExpired(server, `/sse/${channels[999]}`, before);
    await untilExpired(server, "/sse/first", before);
    // A thousand such names do not fit in a tenth of the size.
    await untilExpired(server, "/sse/never-used", before);
    const newest = await resume(server, ids[999], "/sse/**");
    await publishTo(server, "first", ["live"]);
    expect(await newest.received(1)).toEqual(["live"]);
  });
});
