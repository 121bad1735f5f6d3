import { describe, expect, test } from "bun:test";
import { accepted, engines, runLua } from "../support/index.ts";

const HUB = 'local hub = require "tinysse"';

describe.each(engines)("the tinysse module ($name)", (engine) => {
  test("hooks see channels, and publish may change one", async () => {
    const server = await engine.serve(`
      function publish(pub) pub.msg.channel = pub.msg.channel .. "/moved" return pub end
      function message(pub, sub) pub.msg.data = pub.msg.channel .. " " .. table.concat(sub.req.channels, "+") return pub end`);
    const stream = await server.subscribe("/sse/a/*,b");
    await accepted(server, { data: "x" }, "/sse/a");
    expect(await stream.received(1)).toEqual(["a/moved a/*+b"]);
    expect((await server.publish({ data: "x" }, `/sse/${"x".repeat(255)}`)).status).toBe(500);
  });

  test("publish skips the publish hook, passes its fields to message, and gives the receipt", async () => {
    const script = `${HUB}
      function publish()
        local receipt = hub.publish({ channel = "c", data = "x" }, { to = "one" })
        return nil, 418, receipt.subscribers .. " " .. math.type(receipt.queued) .. " " .. #receipt.id
      end
      function message(pub, sub)
        if pub.to == sub.req.query and pub.req.query == "" and not next(pub.req.headers) then return pub end
      end`;
    const server = await engine.serve(script, { args: ["--store", "memory"] });
    const [one, two] = [await server.subscribe("/sse/c?one"), await server.subscribe("/sse/c?two")];
    expect(JSON.parse((await server.publish({ data: "go" })).text).error).toBe("2 integer 25");
    expect([await one.received(1), two.data]).toEqual([["x"], []]);
    expect(await (await server.subscribe("/sse/c?last=1")).sees("id: ")).not.toContain("data");
  });

  test("join and leave work in subscribe and later, and count follows", async () => {
    const server = await engine.serve(`${HUB}
      function subscribe(sub) hub.leave(sub, "") hub.join(sub, "room/*") return sub end
      function publish(pub)
        if pub.msg.data == "move" then
          local sub = hub.subscribers("room/1")[1]
          hub.leave(sub, "room/*") hub.join(sub, "hall")
        end
        pub.msg.data = ("%s %d %d %d"):format(pub.msg.data, hub.count(), hub.count "hall", #hub.subscribers())
        return pub
      end`);
    const stream = await server.subscribe();
    for (const [path, data] of [
      ["", "no"],
      ["/room/1", "a"],
      ["/room/1", "move"],
      ["/hall", "b"],
    ]) {
      await accepted(server, { data }, `/sse${path}`);
    }
    expect(await stream.received(2)).toEqual(["a 1 0 1", "b 1 1 1"]);
  });

  test("send and close act on one stream, from any hook, and do nothing once it has left", async () => {
    const server = await engine.serve(`${HUB}
      function subscribe(sub)
        hub.send(sub, { data = "welcome" })
        if sub.req.query == "brief" then hub.close(sub) end
        return sub
      end
      function message(pub, sub) hub.close(sub, 1500) return pub end
      function unsubscribe(sub) hub.send(sub, { data = "late" }) hub.close(sub) print("left", hub.count()) end`);
    const brief = await server.subscribe("/sse?brief");
    await server.line("left\t0");
    const stream = await server.subscribe();
    await server.publishData("last");
    await server.line("left\t0", 2);
    expect(await brief.sees("welcome\n\n")).toBe(": ok\n\ndata: welcome\n\n");
    expect(await stream.sees("retry")).toBe(": ok\n\ndata: welcome\n\ndata: last\n\nretry: 1500\n\n");
  });

  test("a wrong argument names the function and the line", () =>
    runLua(
      engine,
      `${HUB} raises("script.lua:1: tinysse.publish: the message is empty", hub.publish, {})
      raises("tinysse.publish: the channel", hub.publish, { channel = "a/*", data = "x" })
      raises("tinysse.publish: msg.data must be", hub.publish, { data = {} })
      raises("tinysse.join: the first argument must be a sub", hub.join, {}, "a")
      raises("tinysse.close: the first argument", hub.close) raises("tinysse.count: the channel", hub.count, "a//b")
      eq(hub.publish { data = "x" }, { queued = 0, subscribers = 0 })`,
    ));
});
