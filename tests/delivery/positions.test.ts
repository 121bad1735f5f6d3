import { expect, test } from "bun:test";
import { accepted, describeEachStore, positionOf, type Subscriber, until } from "../support/index.ts";
import { opening, presentPosition, publishTo, story } from "./story.ts";

const positionsIn = ({ text }: Subscriber): string[] =>
  [...text.matchAll(/(?<=\n\n)id: (.*)\n\n/g)].map(([, id]) => id);

describeEachStore("positions", (start) => {
  test("come once on connecting, after any replay, and then only when they have moved", async () => {
    const server = await start({ args: ["--keep-alive", "20ms"] });
    const before = await presentPosition(server);
    await publishTo(server, "mine", ["missed"]);
    const [first] = await publishTo(server, "other", ["x"]);
    const stream = await server.subscribe("/sse/mine", { "last-event-id": before });
    const idle = () => {
      const goal = stream.comments.length + 3;
      return until(() => stream.comments.length >= goal);
    };
    await idle();
    const [second] = await publishTo(server, "other", ["y"]);
    await idle();
    expect(positionsIn(stream)).toEqual([first, second]);
    expect(stream.text.indexOf("missed")).toBeLessThan(stream.text.indexOf(first));

    const [newest] = await publishTo(server, "mine", ["newest"]);
    const another = await server.subscribe("/sse/mine", { "last-event-id": second });
    await until(() => another.comments.length > 2);
    expect(positionsIn(another)).toEqual([newest]);
  });

  test("reach a stream that tinysse.send keeps busy, or whose messages the hook skips", async () => {
    const script = `local hub = require "tinysse"
      function tick() for _, sub in ipairs(hub.subscribers "busy") do hub.send(sub, { data = "." }) end end
      function message() end`;
    const server = await start({ script, args: ["--keep-alive", "100ms", "--script-tick", "5ms"] });
    const [busy, skipped] = [await server.subscribe("/sse/busy"), await server.subscribe("/sse/other")];
    await busy.received(2);
    const [id] = await publishTo(server, "other", ["x"]);
    for (const stream of [busy, skipped]) await stream.sees(`\n\nid: ${id}\n\n`);
    expect(skipped.events).toEqual([]);
  });

  test("follow an id that could not be resumed from, live and in a replay", async () => {
    const script = `local hub = require "tinysse"
      function publish(pub)
        if pub.msg.data ~= "sent" then return pub end
        for _, sub in ipairs(hub.subscribers()) do hub.send(sub, { id = "made up", data = "sent" }) end
      end
      function message(pub)
        if pub.msg.data == "renamed" then pub.msg.id = "made up" end
        return pub
      end`;
    const server = await start({ script, args: ["--retain-for", "price=latest,typing=none"] });
    const stream = await server.subscribe("/sse/*");
    const before = await positionOf(stream);
    const messages = [
      { channel: "a", data: "renamed" },
      { channel: "a", data: "sent" },
      { channel: "a", id: "é".repeat(513), data: "long" },
      { channel: "a", id: "a\x01b", data: "control" },
      { channel: "price", id: "p", data: "latest" },
      { channel: "typing", id: "t", data: "none" },
    ];
    const followed = (data: string) => new RegExp(`data: ${data}\n(.+\n)*\nid: \\d+-\\w+\n\n`);
    for (const message of messages) {
      await server.publish(message);
      await until(
        () => followed(message.data).test(stream.text),
        () => `a position after ${message.data}:\n${stream.text}`,
      );
      const held = stream.lastEventId;
      await publishTo(server, "a", ["next"]);
      expect([message.data, await opening(server, "/sse/*", held)]).toEqual([message.data, ["next"]]);
    }
    const replayed = await server.subscribe("/sse/*", { "last-event-id": before });
    await replayed.received(10);
    for (const data of ["renamed", "long", "control", "latest"]) expect(replayed.text).toMatch(followed(data));
  });

  test("do not follow an own id of 1,024 bytes, which can be resumed from", async () => {
    const server = await start();
    const stream = await server.subscribe();
    const before = await positionOf(stream);
    const id = "x".repeat(1024);
    await accepted(server, { id, data: "long" });
    await server.publishData("next");
    await stream.before("next");
    expect(positionsIn(stream)).toEqual([before]);
    expect(await opening(server, "/sse", id)).toEqual(["next"]);
  });

  test("a run of failures of the message hook leaves one error gap, for that subscriber alone", async () => {
    const script = `local sleep = require "sleep"
      function message(pub, sub)
        if pub.msg.data == "late" then sleep(1) end
        assert(sub.req.query ~= "frail" or #pub.msg.data == 1)
        return pub
      end`;
    const server = await start({ script });
    const [frail, sound] = [await server.subscribe("/sse?frail"), await server.subscribe()];
    const before = await positionOf(frail);
    const texts = ["a", "bad", "late", "bad", "b", "bad", "c"];
    await server.publishData(...texts);
    await frail.before("c");
    const expected = ["a", "gap:error", "b", "gap:error", "c"];
    expect(story(frail)).toEqual(expected);
    expect(await sound.received(texts.length)).toEqual(texts);
    const replayed = await server.subscribe("/sse?frail", { "last-event-id": before });
    await replayed.before("c");
    expect(story(replayed)).toEqual(expected);
  });
});
