import { describe, expect, test } from "bun:test";
import { createHmac } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { blocksOf } from "../../docs/pages.ts";
import { accepted, engines, FORM_TYPE, positionOf, resume } from "../../support/index.ts";

const [{ source: SIGNATURE_EXAMPLE }] = blocksOf("docs/guides/webhooks.md");

const BEFORE_READING = [
  "",
  "require 'sleep'(1)",
  "local _ = pub.req.addr",
  "pub.req.mine = 1",
  "for _ in pairs(pub.req) do end require 'sleep'(1)",
  "for _ = 1, 20 do local _ = pub.req.path end",
  "require 'tinysse'.publish({ channel = 'other', data = 'x' }, { from = pub.req })",
];

describe.each(engines)("pub.req.body ($name)", (engine) => {
  test("the documented script takes only a signed webhook, zipped or not", async () => {
    const server = await engine.serve(SIGNATURE_EXAMPLE, { env: { WEBHOOK_SECRET: "secret" } });
    const stream = await server.subscribe();
    const body = '\ufeff{"action": "é"}\r\n';
    const send = async (key, bytes, extra) => {
      const signature = `sha256=${createHmac("sha256", key).update(body).digest("hex")}`;
      const headers = { "x-hub-signature-256": signature, "x-github-event": "push", ...extra };
      return (await server.request("POST", "/sse?raw", { body: bytes, headers })).status;
    };
    expect(await send("other", body)).toBe(401);
    expect(await send("secret", body)).toBe(202);
    expect(await send("secret", gzipSync(body), { "content-encoding": "gzip" })).toBe(202);
    expect(await stream.received(2)).toEqual(['{"action":"é"}', '{"action":"é"}']);
  });

  test("it holds any bytes, or none", async () => {
    const server = await engine.serve(
      `function publish(pub) pub.msg.data = "hex " .. require "crypto".hex(pub.req.body) return pub end`,
    );
    const stream = await server.subscribe();
    await server.post(FORM_TYPE, Buffer.from([0x61, 0, 0xff]));
    await server.post(FORM_TYPE, "");
    expect(await stream.received(2)).toEqual(["hex 6100ff", "hex "]);
  });

  test("each message of overlapping batches has its own request's, whatever the hook did first", async () => {
    const server = await engine.serve(`function publish(pub)
      load("local pub = ... " .. pub.msg.data)(pub)
      pub.msg.data = pub.msg.event .. pub.req.body
      return pub
    end`);
    const stream = await server.subscribe();
    const batches = ["a", "b", "c"].map((event) => BEFORE_READING.map((data) => ({ event, data })));
    await Promise.all(batches.map((batch) => accepted(server, batch)));
    const expected = batches.flatMap((batch) => batch.map(({ event }) => event + JSON.stringify(batch)));
    expect((await stream.received(expected.length)).toSorted()).toEqual(expected);
  });

  test("it is not listed, stored or seen by message, unless the script copies it", async () => {
    const script = `
      local json = require "json"
      function publish(pub)
        pub.size = #pub.req.body
        if pub.msg.data == "listed" then
          assert(not json.encode(pub.req):find "private" and getmetatable(pub.req) == nil and pub.req.body)
        elseif pub.msg.data == "copied" then
          pub.copy = pub.req.body
        end
        return pub
      end
      function message(pub, sub)
        pub.msg.data = ("%s %s %s"):format(pub.req.body, sub.req.body, pub.copy)
        return pub
      end`;
    const server = await engine.serve(script, { args: ["--store", "log.db"] });
    const live = await server.subscribe();
    const start = await positionOf(live);
    for (const data of ["read", "listed"]) await accepted(server, { data, note: "private" });
    await accepted(server, { data: "copied" });
    const expected = ["nil nil nil", "nil nil nil", 'nil nil {"data":"copied"}'];
    expect(await live.received(3)).toEqual(expected);
    expect(await (await resume(server, start)).received(3)).toEqual(expected);
    await server.stop();
    const stored = readFileSync(join(server.folder, "log.db"), "latin1");
    expect(stored).toContain("listed");
    expect(stored).not.toContain("private");
  });

  test("a req that the script keeps never shows a later request's", async () => {
    const server = await engine.serve(`
      local previous = {}
      function publish(pub)
        local before = previous
        previous = pub.req
        assert(pub.msg.data ~= "fail")
        pub.msg.data = tostring(before.body)
        return pub
      end`);
    const stream = await server.subscribe();
    for (const data of ["a", "b", "fail", "c"]) await server.publish({ data });
    expect(await stream.received(3)).toEqual(["nil", "nil", "nil"]);
  });
});
