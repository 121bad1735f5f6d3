import { describe, expect, test } from "bun:test";
import { accepted, FORM_TYPE, range, serve } from "../support/index.ts";

describe("channels", () => {
  test("reach their own subscribers only, once, however patterns overlap", async () => {
    const server = await serve();
    const paths = ["", "/shop/7", "/shop/*,shop/7,*/7", "/shop/**", "/**", "/Shop/7"];
    const streams = await Promise.all(paths.map((path) => server.subscribe(`/sse${path}`)));
    for (const name of ["shop", "shop/7", "shop/7/paid"]) await accepted(server, { data: name }, `/sse/${name}`);
    await server.publishData("plain");
    await server.stop();
    expect(streams.map(({ data }) => data)).toEqual([
      ["plain"],
      ["shop/7"],
      ["shop/7"],
      ["shop/7", "shop/7/paid"],
      ["shop", "shop/7", "shop/7/paid"],
      [],
    ]);
  });

  test("may be named in the body, as long as the URL does not name another", async () => {
    const server = await serve();
    const stream = await server.subscribe("/sse/caf%C3%A9");
    await accepted(server, { channel: "café", data: "json" });
    await server.post(FORM_TYPE, "channel=café&data=form");
    await accepted(server, { channel: "café", data: "both" }, "/sse/caf%C3%A9");
    expect(await stream.received(3)).toEqual(["json", "form", "both"]);
    for (const channel of ["tea", "", 5])
      expect((await server.publish({ channel, data: "x" }, "/sse/a")).status).toBe(400);
    for (const message of [{ channel: "a" }, { channel: "a/*", data: "x" }])
      expect((await server.publish(message)).status).toBe(400);
  });

  test("refuse what is neither a name nor a pattern, and take what is at the limits", async () => {
    const server = await serve();
    const bad = [
      "",
      "a/",
      "a//b",
      "a,",
      "a*",
      "**/a",
      "a%2Cb",
      "%2A",
      "%00",
      "%C2%85",
      "%FF",
      "x".repeat(256),
      range(101).join(),
    ];
    for (const name of bad) {
      const statuses = [
        await server.request("GET", `/sse/${name}`),
        await server.publish({ data: "x" }, `/sse/${name}`),
      ];
      expect([name, ...statuses.map(({ status }) => status)]).toEqual([name, 400, 400]);
    }
    for (const name of ["x".repeat(255), range(100).join()])
      expect((await server.subscribe(`/sse/${name}`)).status).toBe(200);
  });

  test("are named in an envelope for those who ask, also when a hook changes the message", async () => {
    const script = `function message(pub) if pub.msg.event then pub.msg = { data = "changed" } end return pub end`;
    const server = await serve({ script });
    const [wrapped, plain] = [await server.subscribe("/sse/**?envelope"), await server.subscribe("/sse/**")];
    await accepted(server, [{ data: 'a\n"b"' }, { event: "e", data: "x" }], "/sse/news");
    expect(await plain.received(2)).toEqual(['a\n"b"', "changed"]);
    expect((await wrapped.received(2)).map((data) => JSON.parse(data))).toEqual([
      { channel: "news", data: 'a\n"b"' },
      { channel: "news", data: "changed" },
    ]);
  });

  test("give way to a static file, and to the other path", async () => {
    const args = ["-S", "/", "-P", "/in", "-D", "www"];
    const server = await serve({ args, files: { "www/app.js": "file" } });
    expect((await server.request("GET", "/app.js")).text).toBe("file");
    expect((await server.request("GET", "/in")).status).toBe(405);
    const stream = await server.subscribe("/news");
    await accepted(server, { data: "x" }, "/in/news");
    expect(await stream.received(1)).toEqual(["x"]);
  });
});

describe("a batch", () => {
  test("is delivered in order, whatever the capacity, with its numbers as written", async () => {
    const server = await serve({ args: ["--capacity", "1"] });
    const stream = await server.subscribe();
    const numbers = range(999).map(String);
    const body = `[${numbers.map((data) => JSON.stringify({ data }))}, {"data": [1.10]}]`;
    expect(JSON.parse((await server.post("application/json", body)).text).subscribers).toBe(1);
    expect(await stream.received(1000)).toEqual([...numbers, "[1.10]"]);
  });

  test("is refused whole, naming the index at fault", async () => {
    const server = await serve({ script: `function publish(pub) if pub.msg.data ~= "no" then return pub end end` });
    const stream = await server.subscribe();
    for (const [last, status] of [
      [{ data: "no" }, 403],
      [{ id: "a\n" }, 400],
      [{ event: 1 }, 400],
      ["text", 400],
    ]) {
      const reply = await server.publish([{ data: "a" }, { data: "b" }, last]);
      expect([reply.status, reply.text]).toEqual([status, expect.stringContaining("index 2")]);
    }
    for (const size of [0, 1001]) expect((await server.publish(Array(size).fill({ data: "x" }))).status).toBe(400);
    await server.publishData("end");
    expect(await stream.before("end")).toEqual([]);
  });
});

test("without a store, ?last and Idempotency-Key mean nothing", async () => {
  const server = await serve();
  const stream = await server.subscribe("/sse?last=many");
  for (const data of ["a", "b"]) await accepted(server, { data }, "/sse", { "idempotency-key": "k" });
  expect(await stream.sees("data: b\n\n")).toBe(": ok\n\ndata: a\n\ndata: b\n\n");
});
