import { expect, test } from "bun:test";
import { join } from "node:path";
import { serveWithAdmin } from "../admin/support.ts";
import { story } from "../delivery/story.ts";
import { bearer, describeEachStore, positionOf, range, serveWithStore, tempFolder, until } from "../support/index.ts";
import { asHub, BOOK, type Fields, granted, HUB, listen, newToken, oldToken, post, soFar, update } from "./support.ts";

const withLast = (fields: Fields): Fields => ({ ...fields, match_exact: "last" });

describeEachStore("Mercure", (start) => {
  test("every kind of selector gets the same updates live and replayed, once each", async () => {
    const server = await start(asHub());
    const cases: [Fields, string][] = [
      [{ topic: BOOK }, "book,both"],
      [{ topic: "https://app.test/books/{id}" }, "book,both"],
      [{ topic: "https://app.test/{+path}" }, "book,review,both"],
      [{ topic: ["/books/{id}", "a*,b//{x}"] }, "relative,both,odd"],
      [{ match: [BOOK, "/books/2"] }, "book,relative,both"],
      [{ match: "https://app.test/books/{id}" }, ""],
      [{ match_urlpattern: "/books/:id" }, "book,relative,both,shouted"],
      [
        { match_urlpattern: "https://app.test/books/*", topic: "HTTPS://APP.test/books/{id}" },
        "book,review,relative,both,shouted",
      ],
      [{ match_urlpattern: "*" }, "book,review,relative,both,shouted,odd"],
    ];
    const live = await Promise.all(cases.map(([fields]) => listen(server, withLast(fields))));
    const topics = {
      book: BOOK,
      review: `${BOOK}/reviews`,
      relative: "/books/2",
      both: ["/books/2", BOOK, BOOK],
      shouted: "HTTPS://APP.test/books/3",
      odd: "a*,b//c",
    };
    for (const [data, topic] of Object.entries(topics)) await update(server, { topic, data });
    const replayed = await Promise.all(
      cases.map(([fields]) => listen(server, withLast({ ...fields, lastEventID: "earliest" }))),
    );
    const expected = cases.map(([, data]) => data);
    expect(await soFar(server, [...live, ...replayed])).toEqual([...expected, ...expected]);
  });

  test("an update has one id under all its topics, and a resume from it repeats nothing", async () => {
    const server = await start(asHub());
    const streams = await Promise.all(["a", "b", "*"].map((topic) => listen(server, { topic })));
    expect(await positionOf(streams[0])).toStartWith("urn:tinysse:");
    const ids = [
      await update(server, { topic: ["a", "b"], type: "t", retry: "5" }),
      await update(server, { topic: ["a", "b"], id: "é 1", data: "x\ny" }),
    ];
    for (const stream of streams) {
      await stream.received(2);
      expect([stream.events, stream.retries]).toEqual([
        [
          { id: ids[0], event: "t", data: "" },
          { id: "é 1", data: "x\ny" },
        ],
        [5],
      ]);
    }
    const resumed = await Promise.all(
      ids.flatMap((id) => ["a", "b"].map((topic) => listen(server, withLast({ topic, last_event_id: id })))),
    );
    expect(await soFar(server, resumed)).toEqual(["x\ny", "x\ny", "", ""]);
    expect(resumed[0].headers.get("mercure-last-event-id")).toBe(ids[0]);
    expect(resumed[0].headers.get("access-control-expose-headers")).toBe("Mercure-Last-Event-ID, Last-Event-ID");
  });

  test("a resume that is not whole says earliest, and begins with a gap", async () => {
    const server = await start(asHub({ args: ["--retain", "50ms"] }));
    const ids = [];
    for (const data of ["1", "2", "3"]) ids.push(await update(server, { topic: BOOK, data }));
    const resume = (id: string) =>
      listen(server, { topic: "https://app.test/books/{id}", lastEventID: "ignored" }, { "last-event-id": id });
    const expired = await until(async () => {
      const stream = await resume(ids[0]);
      return stream.headers.get("last-event-id") === "earliest" ? stream : Bun.sleep(100);
    });
    const unknown = await resume("nonsense");
    await Promise.all([expired.received(1), unknown.received(1)]);
    expect([story(expired), story(unknown), unknown.headers.get("mercure-last-event-id")]).toEqual([
      ["gap:expired"],
      ["gap:unknown"],
      "earliest",
    ]);
    expect(expired.events[0].id).toStartWith("urn:tinysse:");
    expect((await listen(server, { topic: BOOK })).headers.has("last-event-id")).toBe(false);
  });

  test("a private update needs a grant on one of its topics, live, replayed and for a reader that fell behind", async () => {
    const server = await start(asHub({ args: ["--capacity", "4"] }));
    const holders = [
      {},
      granted(),
      granted("/users/bob", "/users/{id}/x"),
      bearer(oldToken({ publish: ["*"] })),
      bearer(newToken(["publish"], [{ match: "*" }])),
      granted("/users/{id}"),
      bearer(newToken(["subscribe", "dance"], [{ match: "/users/:id", match_type: "urlpattern" }])),
    ];
    const live = await Promise.all(holders.map((headers) => listen(server, { topic: "*" }, headers)));
    const slow = await listen(server, { topic: "*" });
    slow.pause();
    for (const _ of range(150)) await update(server, { topic: "bulk", data: " ".repeat(50_000) });
    await update(server, { topic: [BOOK, "/users/ada"], private: "", data: "private" });
    await update(server, { topic: BOOK, data: "public" });
    const replayed = await Promise.all(
      holders.map((headers) => listen(server, withLast({ topic: BOOK, lastEventID: "earliest" }), headers)),
    );
    slow.resume();
    const expected = holders.map((_, at) => (at < 5 ? "public" : "private,public"));
    const got = await soFar(server, [...live, ...replayed, slow]);
    expect(got.map((text) => text.replace(/^[ ,]+/, ""))).toEqual([...expected, ...expected, "public"]);
  });

  test("topics and channels do not reach each other by any route", async () => {
    const server = await start(asHub());
    const [native, mercure] = [await server.subscribe("/sse/**,*"), await listen(server, { topic: "*" })];
    await update(server, { topic: ["news", "a/b"], data: "update" });
    await server.publish({ data: "message" }, "/sse/news");
    const replayed = await server.subscribe("/sse/**?last=all");
    expect([await native.received(1), await replayed.received(1)]).toEqual([["message"], ["message"]]);
    expect(await soFar(server, [mercure, await listen(server, { topic: "*", lastEventID: "earliest" })])).toEqual([
      "update",
      "update",
    ]);
    expect(JSON.parse((await server.request("GET", "/sse/**?history")).text).messages).toHaveLength(1);
    expect((await server.request("GET", "/sse/%2Cnews?history")).status).toBe(400);
  });

  test("hooks see topics and private, live and in a replay, and only for subscribers who may have the update", async () => {
    const script = `local json, tinysse = require "json", require "tinysse"
      function subscribe(sub) assert(not sub.req.channels) return sub end
      function publish(pub)
        assert(not pub.msg.channel)
        if pub.msg.data == "refuse" then return nil, 422, "no" end
        if pub.msg.data == "drop" then pub.msg = nil end
        if pub.msg and pub.msg.data == "replace" then
          tinysse.publish { topics = { "b" }, data = "own" }
          pub.msg = { data = "replaced", channel = "leak" }
        elseif pub.msg then table.insert(pub.msg.topics, "b") end
        return pub
      end
      function message(pub, sub)
        if pub.msg.data == "last" then return pub end
        pub.msg.data = table.concat({ pub.msg.data, table.concat(pub.msg.topics, "+"), tostring(pub.msg.private), sub.req.topics[1] }, " ")
        return pub
      end`;
    const server = await start(asHub({ script }));
    const open = (extra: Fields = {}) =>
      Promise.all(
        [{}, granted("a"), granted("a")].map((headers) => listen(server, { topic: ["{x,y}", "b"], ...extra }, headers)),
      );
    const live = await open();
    expect((await post(server, { topic: "a", data: "refuse" })).status).toBe(422);
    for (const data of ["drop", "replace", "add"]) await update(server, { topic: "a", data, private: "on" });
    const all = "own b false {x,y},replaced a true {x,y},add a+b true {x,y}";
    const expected = ["own b false {x,y}", all, all];
    expect(await soFar(server, [...live, ...(await open({ lastEventID: "earliest" }))])).toEqual([
      ...expected,
      ...expected,
    ]);
  });
});

test("SQLite keeps updates, private ones as private, across a crash", async () => {
  const path = join(tempFolder(), "log.db");
  const first = await serveWithStore(path, asHub());
  const topic = `https://app.test/${"é".repeat(1000)}`;
  const id = await update(first, { topic, data: "seen" });
  await post(first, { topic, data: "private", private: "" }, {}, `?authorization=${oldToken({ publish: ["*"] })}`);
  await first.stop("SIGKILL");
  expect(await Bun.file(`${path}-wal`).text()).not.toContain("authorization");
  const second = await serveWithStore(path, asHub());
  const fields = withLast({ match_urlpattern: "/:name", last_event_id: id });
  expect(await soFar(second, [await listen(second, fields), await listen(second, fields, granted(topic))])).toEqual([
    "",
    "private",
  ]);
});

test("the admin port counts updates and acts on Mercure's users, and shows no update", async () => {
  const { server, admin } = await serveWithAdmin(asHub());
  const headers = bearer(oldToken({}, { sub: "ada" }));
  const [stream, feed] = [await listen(server, { topic: BOOK }, headers), await admin.feed("**")];
  await update(server, { topic: [BOOK, "b"], private: "", data: "secret" });
  await server.publish({ data: "message" }, "/sse/news");
  await until(() => feed.tail.messages.length > 0);
  const get = async (path: string) => JSON.parse((await admin.request("GET", `/api/v1/${path}`)).text);
  expect([
    feed.text.includes("secret"),
    (await get("channels")).channels.length,
    (await admin.metrics()).tinysse_published_total,
  ]).toEqual([false, 1, 2]);
  expect((await get("users/ada")).streams[0].channels).toEqual([BOOK]);
  await admin.request("POST", "/api/v1/users/ada/disconnect", {
    body: '{"revoke":true}',
    headers: { "content-type": "application/json" },
  });
  await until(() => stream.ended);
  expect((await server.request("GET", `${HUB}?topic=a`, { headers })).status).toBe(401);
});
