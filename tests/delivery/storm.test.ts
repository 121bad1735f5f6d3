// What a storm costs is measured by bench/. These tests show that everyone is served, and served right.
import { expect, test } from "bun:test";
import { accepted, describeEachStore, range, resume } from "../support/index.ts";
import { numbered, presentPosition, publishTo, story } from "./story.ts";

const CLIENTS = 200;

describeEachStore("in a reconnect storm", (start) => {
  test("each client gets what it missed and what follows, though replays have little room", async () => {
    const server = await start({ args: ["--max-buffer-size", "100KB", "--max-body-size", "1MB"] });
    const news = numbered(60, "news ");
    const ids = await publishTo(
      server,
      "news",
      news.map((text) => text.padEnd(500)),
    );
    for (const box of ["inbox", "alerts"]) {
      await accepted(
        server,
        range(CLIENTS).map((user) => ({ channel: `users/${user}/${box}`, data: `${box} ${user}` })),
      );
    }
    const arriving = Promise.all(
      range(CLIENTS).map((user) => resume(server, ids[user % 60], `/sse/news,users/${user}/**`)),
    );
    const live = numbered(20, "live ");
    for (const text of [...live, "end"]) await publishTo(server, "news", [text]);

    for (const [at, stream] of (await arriving).entries()) {
      const user = at + 1;
      await stream.before("end");
      expect(story(stream)).toEqual([
        ...news.slice((user % 60) + 1),
        `inbox ${user}`,
        `alerts ${user}`,
        ...live,
        "end",
      ]);
    }
  });

  test("replays that nobody reads, or whose clients leave, hold up no other replay and no live stream", async () => {
    const server = await start({ args: ["--max-buffer-size", "1MB", "--max-body-size", "1MB"] });
    const before = await presentPosition(server);
    for (const _ of range(12)) await publishTo(server, "bulk", Array(20).fill("x".repeat(40_000)));
    await publishTo(server, "small", ["missed"]);
    const live = await server.subscribe("/sse/small");
    const stalled = range(30).map(() => server.connect());
    for (const [at, connection] of stalled.entries()) {
      connection.send("GET", "/sse/bulk", { headers: { "last-event-id": before } });
      connection.pause();
      if (at % 3 === 0) connection.socket.once("readable", () => connection.close());
    }
    const reader = await resume(server, before, "/sse/bulk,small");
    await publishTo(server, "small", ["live"]);
    expect(await live.received(1)).toEqual(["live"]);
    expect((await reader.before("live")).map(({ length }) => length)).toEqual([...Array(240).fill(40_000), 6]);
  });

  test("a message that many missed passes message for each of them", async () => {
    const script = `function message(pub, sub)
        local user = sub.req.query
        if pub.msg.data == "end" then return pub end
        if pub.msg.data:sub(-1) == user:sub(-1) then return { msg = { data = pub.msg.data .. " for " .. user } } end
      end`;
    const server = await start({ script });
    const before = await presentPosition(server);
    await publishTo(server, "news", [...numbered(30), "end"]);
    const users = numbered(CLIENTS / 2);
    const streams = await Promise.all(users.map((user) => resume(server, before, `/sse/news?${user}`)));
    for (const [at, user] of users.entries()) {
      const own = numbered(30).filter((text) => text.at(-1) === user.at(-1));
      expect(await streams[at].before("end")).toEqual(own.map((text) => `${text} for ${user}`));
    }
  });
});
