import { expect, test } from "bun:test";
import { needs, positionOf, Redis, serveWithStore } from "../support/index.ts";
import { publishTo } from "./story.ts";

needs("redis-server")("a live stream on another node", () => {
  test("gets every message of a channel that keeps little or nothing, and none that is for another sub", async () => {
    const script = `local hub = require "tinysse"
      function publish(pub)
        if pub.msg.data == "private" then pub.to = hub.subscribers()[1] end
        return pub
      end
      function message(pub, sub) if pub.to and pub.to ~= sub then return end return pub end`;
    const { url } = await new Redis().start();
    const launch = { script, args: ["--retain-for", "typing=none,price=latest,chat=1"] };
    const nodes = await Promise.all([serveWithStore(url, launch), serveWithStore(url, launch)]);
    const [near, far] = await Promise.all(nodes.map((node) => node.subscribe("/sse/*")));
    await Promise.all([near, far].map(positionOf));
    for (const channel of ["typing", "price", "chat"]) await publishTo(nodes[0], channel, [channel, channel]);
    await publishTo(nodes[0], "other", ["private", "end"]);
    const shared = ["typing", "typing", "price", "price", "chat", "chat"];
    expect(await near.before("end")).toEqual([...shared, "private"]);
    expect(await far.before("end")).toEqual(shared);
  });
});
