import { expect, test } from "bun:test";
import { accepted, describeEachStore, gap, range, serve, until } from "../support/index.ts";
import { numbered, opening, presentPosition, publishTo, story } from "./story.ts";

describeEachStore("a stream's start", (start) => {
  test("?last=all gives all that is held, after a gap without an id if a part has been dropped", async () => {
    const server = await start({ args: ["--retain-for", "chat=2"] });
    expect(await opening(server, "/sse/**?last=all")).toEqual([]);
    await publishTo(server, "chat", numbered(3, "c"));
    const ids = await publishTo(server, "log", numbered(700));
    expect(await opening(server, "/sse/log?last=all")).toEqual(numbered(700));
    expect(await opening(server, "/sse/log,chat?last=all", ids[698])).toEqual(["700"]);

    const stream = await server.subscribe("/sse/log,chat?last=all");
    await publishTo(server, "log", ["live"]);
    await stream.before("live");
    expect(story(stream)).toEqual(["gap:expired", "c2", "c3", ...numbered(700), "live"]);
    expect(stream.text).toStartWith(`: ok\n\nevent: tinysse:gap\ndata: ${gap("expired")}\n\n`);
    expect(await opening(server, "/sse/chat?last=3")).toEqual(["c2", "c3"]);
  });

  test("?latest gives the newest of each channel once, in the log's order, unless the stream has an id", async () => {
    const server = await start();
    const channels = ["p/b", "p/a", "p/c", "other", "p/a", "p/b"];
    const { ids } = await accepted(
      server,
      channels.map((channel, at) => ({ channel, data: `${channel} ${at}` })),
    );
    expect(await opening(server, "/sse/p/*?latest")).toEqual(["p/c 2", "p/a 4", "p/b 5"]);
    expect(await opening(server, "/sse/p/b,p/**,other,empty?latest")).toEqual(["p/c 2", "other 3", "p/a 4", "p/b 5"]);
    expect(await opening(server, "/sse/p/a?latest", ids[0])).toEqual(["p/a 1", "p/a 4"]);
    expect(await opening(server, "/sse/p/*?latest=5")).toEqual([]);
  });

  test("?last leaves no silent hole when retention overtakes its replay", async () => {
    const script = `local sleep = require "sleep"
      function publish(pub) released = released or pub.msg.data == "release" return pub end
      function message(pub) print "held" while not released do sleep(2) end return pub end`;
    const server = await start({ script, args: ["--retain-for", "c=600"] });
    await publishTo(server, "c", numbered(600));
    const stream = await server.subscribe("/sse/c?last=600");
    await server.line("held");
    await publishTo(server, "c", numbered(500, "new"));
    // A store may hand out what it has dropped for a moment longer, and then there is no hole.
    await publishTo(server, "c", ["release"]);
    await until(() => ["gap:expired", "release"].includes(story(stream).at(-1)));
    const told = story(stream).filter((each) => /^\d/.test(each));
    expect(told).toEqual(numbered(told.length));
    expect(story(stream)[told.length]).toBe(told.length === 600 ? "new1" : "gap:expired");
  });

  test("a replay stops where the message hook closes the stream", async () => {
    const script = `function message(pub, sub) if pub.msg.data == "3" then require("tinysse").close(sub) end return pub end`;
    const server = await start({ script });
    const ids = await publishTo(server, "c", numbered(400));
    const stream = await server.subscribe("/sse/c?last=all");
    await stream.reply();
    expect([story(stream), stream.lastEventId]).toEqual([numbered(3), ids[2]]);
  });

  test("every kind of start covers thousands of channels", async () => {
    const server = await start();
    const before = await presentPosition(server);
    const texts = numbered(3000);
    for (const from of [0, 1000, 2000]) {
      // The order of the names is not that of the log.
      await accepted(
        server,
        texts.slice(from, from + 1000).map((data) => ({ channel: `u/${(+data * 7) % 2500}/in`, data })),
      );
    }
    expect(await opening(server, "/sse/u/*/in", before)).toEqual(texts);
    expect(await opening(server, "/sse/u/**?last=all")).toEqual(texts);
    expect(await opening(server, "/sse/u/**?last=1200")).toEqual(texts.slice(-1200));
    expect(await opening(server, "/sse/u/**?latest")).toEqual(texts.slice(500));
    expect(await opening(server, "/sse/u/7/**", before)).toEqual(["1", "2501"]);
  });

  test("?latest goes from the state to its changes without a hole or a repeat, and both pass message", async () => {
    const script = `function message(pub) if pub.msg.channel ~= "s/secret" then return pub end end`;
    const server = await start({ script, args: ["--retain-for", "s/b=latest"] });
    const channels = ["a", "b", "secret"];
    const change = (n: number) =>
      accepted(
        server,
        channels.map((name) => ({ channel: `s/${name}`, data: `${name} ${n}` })),
      );
    await change(0);
    const arriving = [];
    for (const n of range(60)) {
      if (n % 4 === 0) arriving.push(server.subscribe("/sse/s/*?latest"));
      await change(n);
    }
    for (const stream of await Promise.all(arriving)) {
      await until(() => stream.data.includes("a 60") && stream.data.includes("b 60"));
      const [a, b, secret] = channels.map((name) =>
        stream.data.filter((data) => data.startsWith(name)).map((data) => +data.slice(2)),
      );
      expect(a).toEqual(range(60).slice(-a.length));
      expect(b).toEqual([...new Set(b)].sort((x, y) => x - y));
      expect(secret).toEqual([]);
    }
  });
});

test("without a store, ?latest and ?last=all are left to the script", async () => {
  const server = await serve({ script: `function catchup(sub) return { { data = sub.req.query } } end` });
  await server.publishData("old");
  const streams = [await server.subscribe("/sse?latest"), await server.subscribe("/sse?last=all")];
  await server.publishData("live");
  expect(await Promise.all(streams.map((stream) => stream.before("live")))).toEqual([["latest"], ["last=all"]]);
});
