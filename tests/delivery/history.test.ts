import { expect, test } from "bun:test";
import fc from "fast-check";
import {
  accepted,
  describeEachStore,
  forAll,
  gap,
  positionOf,
  range,
  resume,
  type Server,
  until,
} from "../support/index.ts";

const numbers = (count: number): string[] => range(count).map((n) => `${n - 1}`);
const batch = (texts: string[]) => texts.map((data) => ({ data }));

/** Retention is applied in the background, so this tries until the id gives a gap. */
function resumeOnceExpired(server: Server, id: string) {
  return until(async () => {
    const stream = await resume(server, id);
    await stream.received(1);
    return stream.events[0].event === "tinysse:gap" ? stream : void stream.close();
  });
}

/** 30 MB, which is more than the sockets between two processes hold. */
async function publishPastFullSocket(server: Server): Promise<string[]> {
  for (const event of numbers(600)) await accepted(server, { event, data: "x".repeat(50_000) });
  return numbers(600);
}

describeEachStore("history", (start) => {
  test("any subscriber, from any id, gets exactly the later messages of its channels", async () => {
    const server = await start();
    const channels = ["a", "b", "c/1", "c/2"];
    const messages = range(700).map((n) => ({
      channel: channels[(n * n + (n >> 2)) % 4],
      data: `${n}`,
      id: n % 3 ? undefined : `own ${n} é`,
    }));
    const { ids } = await accepted(server, messages);
    const ends = await accepted(
      server,
      channels.map((channel) => ({ channel, data: "end" })),
    );
    const selections = { a: /a/, "a,c/2": /a|2/, "c/*": /c/, "**,a": /./ };
    const cases = fc.tuple(fc.nat(699), fc.constantFrom(...Object.entries(selections)));
    await forAll(
      cases,
      async ([from, [patterns, wanted]]) => {
        const stream = await server.subscribe(`/sse/${patterns}?last_event_id=${encodeURIComponent(ids[from])}`);
        const later = messages.slice(from + 1).filter(({ channel }) => wanted.test(channel));
        expect(await stream.before("end")).toEqual(later.map(({ data }) => data));
        await until(() => stream.lastEventId === ends.ids.at(-1));
        stream.close();
      },
      25,
    );
  });

  test("a replayed message is the one that was published, byte for byte", async () => {
    const server = await start();
    const live = await server.subscribe();
    const id = await positionOf(live);
    await accepted(server, [{ id: "", event: "e", data: "a\0\r\n😀", comment: ["c"] }, { data: "" }, { data: "end" }]);
    const replayed = await resume(server, id);
    await Promise.all([live.before("end"), replayed.before("end")]);
    expect([replayed.events, replayed.comments]).toEqual([live.events, live.comments]);
    expect(live.events[0].id).toMatch(/^[!-~]+$/);
  });

  test("of an id that was used twice, the older counts", async () => {
    const server = await start();
    await accepted(server, [{ id: "twice", data: "a" }, { data: "b" }, { id: "twice", data: "c" }]);
    expect(await (await resume(server, "twice")).received(2)).toEqual(["b", "c"]);
  });

  test("an id with spaces around it is sent as it is, and resumes although HTTP trims it", async () => {
    const server = await start();
    const position = await positionOf(await server.subscribe());
    const { ids } = await accepted(server, [
      { id: " b ", data: "1" },
      { id: "b", data: "2" },
      { id: " ", data: "3" },
    ]);
    expect(ids).toEqual([" b ", "b", expect.stringMatching(/^\d/)]);
    await (await resume(server, position)).sees("id:  b \n");
    expect(await (await resume(server, " b ")).received(2)).toEqual(["2", "3"]);
  });

  test("an empty Last-Event-ID gives way to the query", async () => {
    const server = await start();
    await accepted(server, [{ id: "a", data: "1" }, { data: "2" }]);
    expect(await (await resume(server, "", "/sse?last_event_id=a")).received(1)).toEqual(["2"]);
  });

  test("once the older use of an id has expired, the id gives a gap rather than skip to the newer", async () => {
    const server = await start({ args: ["--retain-size", "50KB"] });
    const large = { data: "x".repeat(20_000) };
    await accepted(server, [{ id: "twice", data: "a" }, large, large, { id: "twice", data: "b" }]);
    await accepted(server, large);
    expect((await resumeOnceExpired(server, "twice")).data).toEqual([gap("expired")]);
  });

  test("a stream learns the position on connecting and before it ends", async () => {
    const server = await start();
    const stream = await server.subscribe("/sse/quiet");
    expect(await stream.sees(`id: ${await positionOf(stream)}\n\n`)).toStartWith(": ok\n\nid: ");
    const { id } = await accepted(server, { data: "y" });
    await server.stop();
    expect(await stream.sees("retry")).toMatch(new RegExp(`id: ${id}\n\nretry: \\d+\n\n$`));
    expect(stream.events).toEqual([]);
  });

  test("an unknown id gives one gap with the present position, then live messages", async () => {
    const server = await start();
    const { id } = await accepted(server, { data: "old" });
    for (const unknown of ["nonsense", id.replace(/-.*/, "-00000000"), "9000000000000000-00000000", "1-00000000"]) {
      const stream = await resume(server, unknown, "/sse?envelope");
      await stream.received(1);
      expect(stream.events).toEqual([{ id, event: "tinysse:gap", data: gap("unknown") }]);
    }
  });

  test("past the size limit the oldest ids give a gap and no partial replay, while newer ones work", async () => {
    const server = await start({ args: ["--retain-size", "50KB"] });
    const { ids } = await accepted(server, batch(["first", "second"]));
    for (const _ of range(20)) await accepted(server, { data: "x".repeat(10_000) });
    const newest = await accepted(server, batch(["a", "b"]));
    const stream = await resumeOnceExpired(server, ids[0]);
    await server.publishData("live");
    expect(await stream.received(2)).toEqual([gap("expired"), "live"]);
    expect(await (await resume(server, newest.ids[0])).received(2)).toEqual(["b", "live"]);
  });

  test("the newest position needs no gap even when its message has expired", async () => {
    const server = await start({ args: ["--retain", "10ms"] });
    const { ids } = await accepted(server, [{ data: "a" }, { id: "newest", data: "b" }]);
    const position = await positionOf(await resumeOnceExpired(server, ids[0]));
    const streams = [await resume(server, "newest"), await resume(server, position)];
    await Promise.all(streams.map(positionOf));
    await server.publishData("live");
    for (const stream of streams) expect(await stream.received(1)).toEqual(["live"]);
  });

  test("?last starts with the newest messages of the stream's channels, unless it has an id", async () => {
    const server = await start();
    const { ids } = await accepted(server, batch(numbers(600)), "/sse/a/1");
    await accepted(server, batch(numbers(300)), "/sse/b");
    const lastOf = async (path: string, count: number) => (await server.subscribe(path)).received(count);
    expect(await lastOf("/sse/a/1?last=2", 2)).toEqual(["598", "599"]);
    expect(await lastOf("/sse/a/*?last=400", 400)).toEqual(numbers(600).slice(200));
    expect(await lastOf("/sse/b?last=5000", 300)).toEqual(numbers(300));
    expect(await (await resume(server, ids[598], "/sse/a/1?last=9")).received(1)).toEqual(["599"]);
    expect((await server.request("GET", "/sse?last=-1")).status).toBe(400);
  });

  test("catchup, replay and live messages meet without a hole or a repeat, though hooks wait", async () => {
    const script = `local sleep = require "sleep"
      function catchup() sleep(20) return { { data = "catchup" } } end
      function message(pub) if pub.msg.data:find "7$" then sleep(1) end return pub end`;
    const server = await start({ script });
    const { ids } = await accepted(server, batch(numbers(500)));
    const stream = await resume(server, ids[0]);
    await server.publishData(...numbers(700).slice(500));
    expect(await stream.received(700)).toEqual(["catchup", ...numbers(700).slice(1)]);
  });

  test("a replay passes message with the pub it had: plain values exactly, and no credentials", async () => {
    const script = `local json = require "json"
      function publish(pub)
        pub.kept = { big = math.maxinteger, one = 1.0, bytes = "\\255", [2.5] = true, list = { 1, nil, 3 }, null = json.null,
          empty = json.array(), __proto__ = "key", fn = print }
        pub.kept.loop = pub.kept
        return pub
      end
      function message(pub)
        local kept, req = pub.kept, pub.req
        assert(kept.big == math.maxinteger and math.type(kept.one) == "float" and kept.bytes == "\\255" and kept[2.5])
        assert(kept.list[3] == 3 and kept.null == json.null and json(kept.empty) == "[]" and kept.__proto__ == "key")
        if pub.msg.data == "hidden" then return end
        local fn = kept.fn == print and "function" or kept.fn and "placeholder"
        local seen = { req.uri, req.query, req.headers.team, req.headers.authorization or "-", req.headers.cookie or "-", fn }
        return { msg = { data = table.concat(seen, " ") } }
      end`;
    const server = await start({ script });
    const live = await server.subscribe();
    const position = await positionOf(live);
    const headers = { team: "red", authorization: "A", cookie: "C" };
    const { ids } = await accepted(server, batch(["hidden", "shown"]), "/sse?a=1&access%5Ftoken=T", headers);
    expect(await live.received(1)).toEqual(["/sse?a=1&access%5Ftoken=T a=1&access%5Ftoken=T red A C function"]);
    const replayed = await resume(server, position);
    expect(await replayed.received(1)).toEqual(["/sse?a=1 a=1 red - - placeholder"]);
    expect(replayed.events[0].id).toBe(ids[1]);
  });

  test("an idempotency key counts once on its channel, also in a race, and still passes publish", async () => {
    const server = await start({ script: `function publish(pub) return pub.msg.data ~= "refused" and pub end` });
    const stream = await server.subscribe("/sse/*");
    const headers = { "idempotency-key": "k" };
    const replies = await Promise.all(range(8).map(() => accepted(server, batch(["1", "2"]), "/sse/a", headers)));
    expect(replies.filter(({ duplicate }) => duplicate)).toHaveLength(7);
    expect(new Set(replies.map(({ ids }) => ids.join())).size).toBe(1);
    expect((await server.publish({ data: "refused" }, "/sse/a", headers)).status).toBe(403);
    await accepted(server, { data: "other" }, "/sse/b", headers);
    expect(await stream.before("other")).toEqual(["1", "2"]);
  });

  test.each([
    ["--capacity", "8"],
    ["--max-buffer-size", "300KB"],
  ])("a reader past %s catches up from the store", async (...args) => {
    const server = await start({ args });
    const stream = await server.subscribe();
    stream.pause();
    const sent = await publishPastFullSocket(server);
    stream.resume();
    await stream.received(sent.length);
    expect(stream.events.map(({ event }) => event)).toEqual(sent);
  });

  test("a reader that falls out of retention gets one gap, after an unbroken run", async () => {
    const server = await start({ args: ["--capacity", "8", "--retain-size", "10KB"] });
    const stream = await server.subscribe();
    stream.pause();
    await publishPastFullSocket(server);
    const { ids } = await accepted(server, batch(["x", "x".repeat(20_000), "x"]));
    (await resumeOnceExpired(server, ids[0])).close();
    stream.resume();
    await stream.before(gap("expired"));
    await server.publishData("live");
    const run = (await stream.before("live")).length - 1;
    expect(stream.events.map(({ event }) => event)).toEqual([...numbers(run), "tinysse:gap", undefined]);
  });
});
