import { describe, expect, test } from "bun:test";
import { deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { accepted, FORM_TYPE, JSON_TYPE, run, serve } from "../support/index.ts";
import { needs } from "../support/needs.ts";

async function post(server, path, body, headers = {}) {
  const { status, text } = await server.request("POST", path, { body, headers });
  return { status, ...JSON.parse(text) };
}
const typed = (type) => ({ "content-type": type });
const refusal = (status, text) => ({ status, error: expect.stringMatching(text) });

describe("?raw", () => {
  test("the whole body is the data, whatever its type and encoding", async () => {
    const server = await serve();
    const stream = await server.subscribe();
    const cases = [
      ['{"id": 42, "total": 10.50}', typed(JSON_TYPE)],
      ['[{"data":"a"},{"data":"b"}]', typed(JSON_TYPE)],
      ["data=a+b%21", typed(FORM_TYPE)],
      ["<a>✅</a>\n\nevent: forged\n", typed("application/xml")],
      ["no type", {}],
      ["", {}],
      ["é", typed('text/plain; charset="ISO-8859-1"'), Buffer.from("é", "latin1")],
      ["é", {}, Buffer.from("\ufeffé", "utf16le")],
      ["zipped", { "content-encoding": "gzip" }, gzipSync("zipped")],
    ];
    for (const [text, headers, bytes] of cases) {
      expect((await post(server, "/sse?raw", bytes ?? text, headers)).status, text).toBe(202);
    }
    expect(await stream.received(cases.length)).toEqual(cases.map(([text]) => text));
  });

  test("event and id come from the query, and nothing else does", async () => {
    const server = await serve();
    const stream = await server.subscribe("/sse/orders");
    await post(server, "/sse/orders?event=%E2%9C%85+paid&raw&id=7&data=no&comment=no&channel=no", "x");
    expect(await stream.sees("data: x\n")).toEndWith("\n\nid: 7\nevent: ✅ paid\ndata: x\n\n");
  });

  test("what is not text, or could forge a field, is refused", async () => {
    const server = await serve();
    for (const [query, body, cause] of [
      ["", Buffer.from([0x89, 0x50]), /not valid UTF-8.*base64/],
      ["", Buffer.from("hi", "utf16le"), /NUL.*charset/],
      ["&event=a%0Adata:b", "x", /CR or LF/],
      ["&event=tinysse:gap", "x", /reserved/],
      ["&id=%FF", "x", /"id".*UTF-8/],
      ["&id=1&id=2", "x", /twice/],
    ]) {
      expect(await post(server, `/sse?raw${query}`, body)).toEqual(refusal(400, cause));
    }
  });

  test("with a value, or inside another word, it is the script's", async () => {
    const server = await serve();
    const stream = await server.subscribe();
    for (const query of ["raw=1", "draw", "mode=raw"]) await accepted(server, { data: query }, `/sse?${query}`);
    expect(await stream.received(3)).toEqual(["raw=1", "draw", "mode=raw"]);
  });
});

describe("ignored", () => {
  test("lists what a message without data has lost", async () => {
    const server = await serve();
    const many = Array.from({ length: 150 }, (_, index) => `f${index}`);
    for (const [type, body, ignored] of [
      [JSON_TYPE, '{"id":42,"total":10,"__proto__":1,"data":null}', ["total", "__proto__"]],
      [JSON_TYPE, '[{"id":1,"a":1},{"data":"x","b":1},{"id":2,"a":1,"c":1}]', ["a", "c"]],
      [FORM_TYPE, "id=1&caf%C3%A9+x=1&&comment=&a=1&a=2", ["café x", "a"]],
      [FORM_TYPE, `id=1&${many.join("=1&")}`, many.slice(0, 100)],
      [JSON_TYPE, '{"data":"","total":10}', undefined],
      [JSON_TYPE, '{"event":"ping"}', undefined],
      [FORM_TYPE, "total=10&data=x", undefined],
    ]) {
      const expected = { status: 202, queued: 0, subscribers: 0, ignored };
      expect(await post(server, "/sse", body, typed(type)), body).toEqual(expected);
    }
  });

  test("is left out once a script has supplied the data", async () => {
    const script = `function publish(pub) pub.msg.data, pub.msg.event = pub.msg.id and pub.req.body, "e" return pub end`;
    const server = await serve({ script });
    expect((await accepted(server, { id: 1, total: 10 })).ignored).toBeUndefined();
    expect((await accepted(server, { total: 10 })).ignored).toEqual(["total"]);
  });
});

describe("a compressed body", () => {
  const coded = (coding) => ({ ...typed(FORM_TYPE), "content-encoding": coding });

  test("is read as gzip or as either kind of deflate", async () => {
    const server = await serve();
    const stream = await server.subscribe();
    const cases = [
      ["gzip", gzipSync("data=é")],
      ["X-GZIP, identity", Buffer.concat([gzipSync("data="), gzipSync("é")])],
      ["deflate", deflateSync("data=é")],
      ["deflate", deflateRawSync("data=é")],
      ["identity", "data=é"],
      ["UTF-8", "data=é"],
    ];
    for (const [coding, body] of cases) expect((await post(server, "/sse", body, coded(coding))).status).toBe(202);
    expect(await stream.received(cases.length)).toEqual(cases.map(() => "é"));
  });

  test.each([
    ["gzip", gzipSync],
    ["deflate", deflateSync],
  ])("in %s may unpack to the limit and no further", async (coding, pack) => {
    const server = await serve({ args: ["--max-body-size", "50000"] });
    const send = (size) => post(server, "/sse?raw", pack(Buffer.alloc(size, "x")), coded(coding));
    expect((await send(50_000)).status).toBe(202);
    expect(await send(50_001)).toEqual(refusal(413, /unpacks.*50000 bytes \(--max-body-size\)/));
    // Only a server that stops early never reaches the damage at the end.
    const damaged = pack(Buffer.alloc(10_000_000)).subarray(0, -20);
    expect((await post(server, "/sse?raw", damaged, coded(coding))).status).toBe(413);
  });

  test("that is damaged, unannounced or in another coding is refused with the cause", async () => {
    const server = await serve();
    const zipped = gzipSync("data=x");
    for (const [headers, body, status, cause] of [
      [coded("gzip"), zipped.subarray(0, -4), 400, /not valid gzip/],
      [coded("gzip"), "data=x", 400, /not valid gzip/],
      [coded("gzip"), "", 400, /not valid gzip/],
      [coded("gzip"), Buffer.concat([zipped, Buffer.from("more")]), 400, /not valid gzip/],
      [coded("deflate"), Buffer.concat([deflateSync("data=x"), deflateSync("y")]), 400, /follow its end/],
      [typed(JSON_TYPE), zipped, 400, /Content-Encoding: gzip/],
      [coded("br"), "x", 415, /"br".*gzip, deflate/],
      [coded("gzip, gzip"), gzipSync(zipped), 415, /gzip, deflate/],
    ]) {
      expect(await post(server, "/sse", body, headers)).toEqual(refusal(status, cause));
    }
  });
});

needs("curl")("a slip with curl", () => {
  async function curl(url, ...args) {
    const { stdout } = await run({ command: ["curl", "-sS", "--noproxy", "*", "-w", "\n%{http_code}", url], args });
    const [body, status] = stdout.split("\n");
    return { status: Number(status), ...JSON.parse(body) };
  }

  const SLIPS = [
    [["-d", "hello world"], 400, /put data= before.*\?raw/],
    [["-d", '{"data":"x"}'], 400, /looks like JSON.*--json.*\?raw/],
    [["-d", '[{"data":"a=b"}]'], 400, /looks like JSON/],
    [["-d", "message=hello"], 400, /"message".*data=.*\?raw/],
    [["--json", '{"total":10}'], 400, /"total".*\?raw/],
    [["--json", "hello"], 400, /not valid JSON.*\?raw/],
    [["--json", '"hello"'], 400, /not a string.*\?raw/],
    [["-H", "content-type: text/plain", "-d", "hello"], 415, /text\/plain.*--json.*data=.*\?raw/],
    [["-H", "content-type:", "-d", "hello"], 400, /no content type.*\?raw/],
    [["-F", "data=hello"], 415, /multipart.*-d data=/],
  ];

  test.each([
    ["without", undefined],
    ["with", "function publish(pub) return pub end"],
  ])("gets the cause and a remedy that works, %s a script", async (_, script) => {
    const url = `${(await serve({ script })).url}/sse`;
    for (const [args, status, text] of SLIPS) {
      expect(await curl(url, ...args)).toEqual(refusal(status, text));
      expect((await curl(`${url}?raw`, ...args)).status).toBe(202);
    }
    expect(await curl(url, "-d", `data=${"x".repeat(70_000)}`)).toEqual(refusal(413, /--max-body-size/));
  });
});
