import { describe, expect, test } from "bun:test";
import { engines, range } from "../../support/index.ts";

describe.each(engines)("the catchup hook ($name)", (engine) => {
  test("gets the header, else last_event_id, else lastEventId, else nil", async () => {
    const server = await engine.serve("function catchup(_, id) return { { data = tostring(id) } } end");
    for (const [query, headers, id] of [
      ["", {}, "nil"],
      ["?last_event_id=b&lastEventId=c", { "Last-Event-ID": "é😀" }, "é😀"],
      ["?lastEventId=c&last_event_id=%C3%A9+b", {}, "é b"],
      ["?lastEventId=c", {}, "c"],
    ] as const) {
      expect(await (await server.subscribe(`/sse${query}`, headers)).received(1)).toEqual([id]);
    }
  });

  test("its messages come first, skip the message hook, and empty ones are left out", async () => {
    const server = await engine.serve(`
      function catchup() return { { id = 1, event = "old", data = "a", comment = { "c" } }, {}, { data = 2 } } end
      function message(pub) pub.msg.data = pub.msg.data:upper() return pub end`);
    const subscriber = await server.subscribe();
    await server.publishData("live");
    expect(await subscriber.sees("LIVE\n\n")).toBe(
      ": ok\n\nid: 1\nevent: old\ndata: a\n: c\n\ndata: 2\n\ndata: LIVE\n\n",
    );
  });

  test("a list far longer than the capacity arrives whole", async () => {
    const server = await engine.serve(
      `function catchup()
        local list = {}
        for number = 1, 5000 do list[number] = { id = number, data = ("x"):rep(2000) } end
        return list
      end`,
      { args: ["-c", "4"] },
    );
    const subscriber = await server.subscribe();
    await server.publishData("live");
    await subscriber.before("live");
    expect(subscriber.events.slice(0, -1).map(({ id }) => Number(id))).toEqual(range(5000));
  });

  test("what is published meanwhile follows its messages, minus the ids it returned", async () => {
    const server = await engine.serve(`
      function publish(pub) released = released or pub.msg.data == "release" return pub end
      function catchup()
        repeat require("sleep")(2) until released
        return { { id = 1, data = "old 1" }, { id = 2, data = "old 2" }, { data = "old without id" } }
      end`);
    const subscriber = await server.subscribe();
    await server.publish({ id: "2", data: "live 2" });
    await server.publish({ id: "3", data: "live 3" });
    await server.publishData("release");
    expect(await subscriber.before("release")).toEqual(["old 1", "old 2", "old without id", "live 3"]);

    await server.publish({ id: "2", data: "id used again" });
    await subscriber.before("id used again");
  });

  test("a failure becomes a gap event, nothing is no failure, and live messages follow", async () => {
    const server = await engine.serve(`
      local results = { empty = {}, text = "list", item = { 7 }, forged = { { id = "a\\ndata: forged" } } }
      function catchup(sub)
        assert(sub.req.query ~= "error", "no history")
        return results[sub.req.query]
      end`);
    const gap = 'event: tinysse:gap\ndata: {"reason":"error"}\n\n';
    for (const [query, start] of Object.entries({
      nil: "",
      empty: "",
      error: gap,
      text: gap,
      item: gap,
      forged: gap,
    })) {
      const subscriber = await server.subscribe(`/sse?${query}`);
      await server.publishData("live");
      expect(await subscriber.sees("live\n\n"), query).toBe(`: ok\n\n${start}data: live\n\n`);
    }
    await server.line(/ERROR.*script\.lua:4: no history/);
  });
});
