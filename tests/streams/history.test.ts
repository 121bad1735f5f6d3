import { expect, test } from "bun:test";
import { history } from "../../src/client/index.ts";
import { numbered, publishTo } from "../delivery/story.ts";
import { describeEachStore, resume, SECRET, serveWithStore } from "../support/index.ts";
import { finish, told } from "./support.ts";

describeEachStore("?history", (start) => {
  test("pages back with before and forward with position, where a stream goes on too", async () => {
    const server = await start();
    const url = `${server.url}/sse/chat/*`;
    const texts = numbered(130);
    const ids = await publishTo(server, "chat/1", texts);
    const newest = await history(url);
    expect([told(newest.messages), newest.more]).toEqual([texts.slice(30), true]);
    const older = await history(url, { before: newest.messages[0].id, last: 50 });
    expect([told(older.messages), older.more]).toEqual([texts.slice(0, 30), false]);
    expect(told((await history(url, { lastEventId: ids[127] })).messages)).toEqual(["129", "130"]);

    await publishTo(server, "chat/2", ["next"]);
    await finish(server, "chat/1");
    expect(told((await history(url, { latest: true })).messages)).toEqual(["next", "end:done"]);
    expect(told((await history(url, { lastEventId: newest.position })).messages)).toEqual(["next", "end:done"]);
    expect((await (await resume(server, older.position, "/sse/chat/*")).received(1))[0]).toBe("31");
  });

  test("keeps a page to about 1 MB, and the next page has the rest", async () => {
    const server = await start();
    const [first] = await publishTo(server, "big", ["first"]);
    for (const text of numbered(30)) await publishTo(server, "big", [text.padEnd(50_000)]);
    const page = await history(`${server.url}/sse/big`, { lastEventId: first });
    const rest = await history(`${server.url}/sse/big`, { lastEventId: page.position });
    expect([page.messages.length, page.more, rest.messages.length, rest.more]).toEqual([19, true, 11, false]);
  });

  test("is 410 where a stream would get a gap", async () => {
    const server = await start({ args: ["--retain-for", "chat=1"] });
    const [first] = await publishTo(server, "chat", numbered(4));
    for (const [lastEventId, reason] of [
      [first, "expired"],
      ["nope", "unknown"],
    ]) {
      const error = await history(`${server.url}/sse/chat`, { lastEventId }).catch((thrown) => thrown);
      expect(error).toMatchObject({ status: 410, details: { reason } });
    }
  });

  test("shows nobody more than a stream would", async () => {
    const script = `function subscribe(sub) if sub.req.headers.user then return sub end end
      function message(pub) if pub.msg.data ~= "secret" then pub.msg.data = pub.msg.data:upper() return pub end end
      function unsubscribe() print("left") end`;
    const server = await start({ script });
    await publishTo(server, "chat", ["a", "secret", "b"]);
    expect((await server.request("GET", "/sse/chat?history")).status).toBe(403);
    expect(told((await history(`${server.url}/sse/chat`, { last: 2, headers: { user: "x" } })).messages)).toEqual([
      "A",
      "B",
    ]);
    await server.line("left");
  });
});

test("?history needs the token that a stream needs", async () => {
  const server = await serveWithStore("memory", { args: ["--jwt-key", SECRET] });
  expect((await server.request("GET", "/sse/chat?history")).status).toBe(401);
});
