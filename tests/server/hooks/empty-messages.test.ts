import { describe, expect, test } from "bun:test";
import { accepted, engines, FORM_TYPE, JSON_TYPE, positionOf, resume } from "../../support/index.ts";

const EMPTYING = [
  "pub.msg = {}",
  "pub.msg = nil",
  "pub.msg = false",
  "pub.msg.data = nil",
  "pub.msg.data = false",
  "pub.msg = { channel = 'news', comment = {}, other = 1 }",
  "pub = {}",
];

const RUN_DATA = `function publish(pub)
  return load("local pub = ... " .. (pub.msg.data:find "=" and pub.msg.data or "") .. " return pub")(pub)
end`;

const WITHOUT_FIELDS = [
  [JSON_TYPE, "{}"],
  [JSON_TYPE, '{"other": 1, "data": null}'],
  [FORM_TYPE, ""],
  [FORM_TYPE, "other=1&data="],
];

describe.each(engines)("a publish hook that empties msg ($name)", (engine) => {
  test.each(["without", "with"])("drops the message quietly, %s a store", async (store) => {
    const server = await engine.serve(RUN_DATA, { args: store === "with" ? ["--store", "log.db"] : [] });
    const stream = await server.subscribe();
    const start = store === "with" && (await positionOf(stream));
    for (const data of EMPTYING) expect(await accepted(server, { data }), data).toEqual({ queued: 0, subscribers: 0 });
    await server.publishData("end");
    for (const each of start ? [stream, await resume(server, start)] : [stream]) {
      expect((await each.sees("end\n\n")).replace(/^id: .*\n+/gm, "")).toBe(": ok\n\ndata: end\n\n");
    }
    expect(server.lines(" ERROR ")).toEqual([]);
  });

  test("leaves the rest of a batch, whose ids keep their places, also when it is sent again", async () => {
    const server = await engine.serve(RUN_DATA, { args: ["--store", "log.db"] });
    const stream = await server.subscribe();
    const drop = { data: "pub.msg = {}" };
    const batch = [drop, { data: "a" }, drop, { data: "b" }, drop];
    const { ids } = await accepted(server, batch, "/sse", { "idempotency-key": "k" });
    expect(await stream.received(2)).toEqual(["a", "b"]);
    expect(ids).toEqual([null, stream.events[0].id, null, stream.events[1].id, null]);
    expect(await accepted(server, batch, "/sse", { "idempotency-key": "k" })).toMatchObject({ ids, duplicate: true });
    expect(await accepted(server, [drop, drop])).toEqual({ queued: 0, subscribers: 0, ids: [null, null] });
  });
});

describe.each(engines)("a request without a known field ($name)", (engine) => {
  const script = `function publish(pub)
    assert(next(pub.msg) == nil)
    local wish = pub.req.query
    if wish == "fail" then error "no" end
    if wish == "refuse" then return nil end
    if wish == "status" then return nil, 401, "who?" end
    if wish == "drop" then pub.msg = nil end
    if wish == "unusable" then pub.msg.data = false end
    if wish == "build" then pub.msg.data = pub.req.headers["x-text"] end
    return pub
  end`;

  test("reaches publish, which may build the message, and is 400 whatever else it does", async () => {
    const server = await engine.serve(script);
    const stream = await server.subscribe();
    for (const [type, body] of WITHOUT_FIELDS) {
      const post = (wish: string) =>
        server.request("POST", `/sse?${wish}`, { body, headers: { "content-type": type, "x-text": wish } });
      for (const wish of ["accept", "fail", "refuse", "status", "drop", "unusable"]) {
        expect(await post(wish), `${wish} ${body}`).toMatchObject({ status: 400, json: { error: expect.any(String) } });
      }
      expect((await post("build")).status, body).toBe(202);
    }
    expect(await stream.received(WITHOUT_FIELDS.length)).toEqual(WITHOUT_FIELDS.map(() => "build"));
    await server.line(/ERROR.*script\.lua:4: no/);
  });

  test("keeps its channel, and in a batch fails the whole unless it gets a message", async () => {
    const server = await engine.serve(`function publish(pub)
      pub.msg.data = pub.msg.data or pub.req.headers["x-text"]
      return pub
    end`);
    const stream = await server.subscribe("/sse/news");
    expect((await server.publish([{ data: "lost" }, {}], "/sse/news")).status).toBe(400);
    await accepted(server, [{ data: "a" }, {}], "/sse/news", { "x-text": "b" });
    await accepted(server, { channel: "news" }, "/sse", { "x-text": "c" });
    expect(await stream.received(3)).toEqual(["a", "b", "c"]);
  });

  test("is 400 when the script has no publish hook", async () => {
    const server = await engine.serve("function message(pub) pub.msg.data = 'x' return pub end");
    for (const [type, body] of WITHOUT_FIELDS) expect((await server.post(type, body)).status, body).toBe(400);
  });
});
