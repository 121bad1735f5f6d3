import { expect, test } from "bun:test";
import { accepted, describeEachStore, gap, positionOf, resume, type Server, serveWithStore } from "../support/index.ts";
import { leaveBehind, opening, presentPosition, publishTo, story } from "./story.ts";

/** A publish to `orders` is not stored. It makes every subscriber join (+) or leave (-) the patterns in its data. */
const ORDERS = `local hub = require "tinysse"
  local function obey(sub, orders)
    for sign, pattern in orders:gmatch "([+-])(%S+)" do (sign == "+" and hub.join or hub.leave)(sub, pattern) end
  end
  function publish(pub)
    if pub.msg.channel ~= "orders" then return pub end
    for _, sub in ipairs(hub.subscribers()) do obey(sub, pub.msg.data) end
  end`;

async function order(server: Server, data: string): Promise<void> {
  expect((await server.publish({ channel: "orders", data })).status).toBe(403);
}

/** Changes the channels of a stream of `bulk,old` between messages, and gives the messages that are its due. */
async function moveAround(server: Server): Promise<string[]> {
  const steps = ["", "+room", "-old", "+*", "-room", "-*", "+room", "+old -old"];
  for (const [step, orders] of steps.entries()) {
    if (orders) await order(server, orders);
    await accepted(
      server,
      ["old", "room"].map((channel) => ({ channel, data: `${channel} ${step}` })),
    );
  }
  await publishTo(server, "bulk", ["end"]);
  return ["old 0", "old 1", "room 1", "room 2", "old 3", "room 3", "old 4", "room 4", "room 6", "room 7", "end"];
}

describeEachStore("joins and leaves", (start) => {
  test("take effect at one position, for a stream that is up to date and for one whose socket is full", async () => {
    const server = await start({ script: ORDERS, args: ["--capacity", "4"] });
    const [prompt, lagging] = [await server.subscribe("/sse/bulk,old"), await server.subscribe("/sse/bulk,old")];
    const due = [...(await leaveBehind(server, lagging)), ...(await moveAround(server))];
    lagging.resume();
    for (const stream of [prompt, lagging]) {
      await stream.before("end");
      expect(story(stream)).toEqual(due);
    }
  });

  test("do so too while a hook holds up a live stream or a replay", async () => {
    const script = `${ORDERS}
      local sleep, is_open = require "sleep", false
      function subscribe(sub) is_open = is_open or sub.req.query == "open" return sub end
      function message(pub)
        while pub.msg.data == "held" and not is_open do sleep(2) end
        return pub
      end`;
    const server = await start({ script });
    const live = await server.subscribe("/sse/bulk,old");
    const before = await positionOf(live);
    await publishTo(server, "bulk", ["first", "held"]);
    await publishTo(server, "room", ["private"]);
    const replaying = await resume(server, before, "/sse/bulk,old");
    const due = ["first", "held", ...(await moveAround(server))];
    await server.subscribe("/sse?open");
    for (const stream of [live, replaying]) {
      await stream.before("end");
      expect(story(stream)).toEqual(due);
    }
  });

  test("shape the replay when subscribe or the stream's own catchup makes them", async () => {
    const script = `local hub = require "tinysse"
      local function move(sub, hook)
        if sub.req.query:find(hook) then hub.join(sub, "room") hub.leave(sub, "old") end
      end
      function subscribe(sub) move(sub, "subscribe") return sub end
      function catchup(sub) move(sub, "catchup") end`;
    const server = await start({ script });
    const before = await presentPosition(server);
    for (const channel of ["old", "room"]) await publishTo(server, channel, [channel]);
    expect(await opening(server, "/sse/old", before)).toEqual(["old"]);
    for (const hook of ["subscribe", "catchup"]) {
      expect(await opening(server, `/sse/old?${hook}`, before)).toEqual(["room"]);
      expect(await opening(server, `/sse/old?${hook}&latest`)).toEqual(["room"]);
    }
  });

  test("give a lagging stream no gap for what a channel lost before it joined", async () => {
    const server = await start({ script: ORDERS, args: ["--capacity", "4", "--retain-for", "room=1"] });
    const stream = await server.subscribe("/sse/bulk");
    const bulk = await leaveBehind(server, stream);
    await publishTo(server, "room", ["dropped", "private"]);
    await order(server, "+room");
    await publishTo(server, "room", ["end"]);
    stream.resume();
    await stream.before("end");
    expect(story(stream)).toEqual([...bulk, "end"]);
  });
});

test("a stream that lags across more than 4,096 joins and leaves gets a gap, and nothing that is not its own", async () => {
  const script = `local hub = require "tinysse"
    function publish(pub)
      if pub.msg.channel ~= "orders" then return pub end
      local sub = hub.subscribers()[1]
      for _ = 1, 2100 do
        hub.publish { channel = "room", data = "private" }
        hub.join(sub, "room")
        hub.publish { channel = "elsewhere", data = "private" }
        hub.leave(sub, "room")
      end
    end`;
  const server = await serveWithStore("memory", { script, args: ["--capacity", "4"] });
  const stream = await server.subscribe("/sse/bulk");
  const bulk = await leaveBehind(server, stream);
  await order(server, "go");
  stream.resume();
  await stream.before(gap("expired"));
  await publishTo(server, "bulk", ["end"]);
  const run = (await stream.before("end")).length - 1;
  expect(story(stream)).toEqual([...bulk.slice(0, run), "gap:expired", "end"]);
});

describeEachStore("a value of pub that cannot be stored", (start) => {
  test("comes back as a placeholder that is true, equals nothing and has no fields", async () => {
    const script = `local hub = require "tinysse"
      function subscribe(sub) sub.name = sub.req.query return sub end
      function publish(pub)
        if pub.msg.data == "private" then pub.to = hub.subscribers()[1] end
        if pub.msg.data == "probe" then
          local ada = hub.subscribers()[1]
          pub.odd = { ada, ada, print, coroutine.create(print) }
          hub.publish({ data = "private too" }, { to = ada })
        end
        return pub
      end
      function message(pub, sub)
        if pub.to and pub.to ~= sub then return end
        if pub.odd and sub.name == "bob" then
          for at = 1, 4 do
            local value = pub.odd[at]
            assert(value and value ~= sub and value ~= print and value ~= true, "equals something")
            assert(value ~= pub.odd[at % 4 + 1], "equals another placeholder")
            assert(value.name == nil and value.req == nil, "has fields")
          end
        end
        return pub
      end`;
    const server = await start({ script });
    const ada = await server.subscribe("/sse?ada");
    const before = await positionOf(ada);
    await server.publishData("private", "probe", "public");
    expect(await ada.before("public")).toEqual(["private", "private too", "probe"]);
    expect(await opening(server, "/sse?bob", before)).toEqual(["probe", "public"]);
  });
});
