import { describe, expect, test } from "bun:test";
import { FORM_TYPE, JSON_TYPE, serve } from "../support/index.ts";

type Body = string | Uint8Array;

const utf16le = (text: string) => Buffer.from(text, "utf16le");
const utf16be = (text: string) => utf16le(text).swap16();
const latin1 = (text: string) => Buffer.from(text, "latin1");

/** Posts each body, and compares the stream's next frame with the given one. */
async function expectFrames(contentType: string, cases: [body: Body, frame: string, contentType?: string][]) {
  const server = await serve();
  const subscriber = await server.subscribe();
  for (const [body, frame, type = contentType] of cases) {
    subscriber.text = "";
    const reply = await server.post(type, body);
    expect(reply.status, `${type} ${body}: ${reply.text}`).toBe(202);
    expect(await subscriber.sees("\n\n"), `${type} ${body}`).toBe(`${frame}\n\n`);
  }
}

/** Posts each body, and expects a 400 that names the cause and delivers nothing. */
async function expectRefusals(contentType: string, cases: [body: Body, cause: RegExp, contentType?: string][]) {
  const server = await serve();
  const subscriber = await server.subscribe();
  for (const [body, cause, type = contentType] of cases) {
    const { status, json } = await server.post(type, body);
    expect({ status, json }, `${type} ${body}`).toEqual({ status: 400, json: { error: expect.stringMatching(cause) } });
  }
  await server.publishData("end");
  expect(await subscriber.sees("data: end\n\n")).toBe(": ok\n\ndata: end\n\n");
}

describe("the reply", () => {
  test("counts nothing with nobody listening", async () => {
    const server = await serve();
    expect(await server.publish({ data: "x" })).toMatchObject({ status: 202, json: { queued: 0, subscribers: 0 } });
  });

  test("counts the subscribers, and the messages not yet written to them", async () => {
    const server = await serve();
    const subscribers = [await server.subscribe(), await server.subscribe()];
    for (const count of [1, 2]) {
      expect((await server.publish({ data: "x" })).text).toBe('{"queued":1,"subscribers":2}');
      for (const subscriber of subscribers) await subscriber.received(count);
    }
  });
});

describe("JSON", () => {
  test("fields go out in a fixed order, and unknown ones are ignored", () =>
    expectFrames(JSON_TYPE, [
      ['{"comment":["a","b"],"data":"d","event":"e","id":"7"}', "id: 7\nevent: e\ndata: d\n: a\n: b"],
      ['{"data":"d","retry":5,"other":{"id":1},"__proto__":{"id":"x"}}', "data: d"],
      ['{"id":"7"}', "id: 7"],
      ['{"event":"e"}', "event: e"],
      ['{"comment":"one"}', ": one"],
      ['{"id":7,"data":"d"}', "id: 7\ndata: d"],
      ['{"id":12345678901234567890}', "id: 12345678901234567890"],
    ]));

  test("null is absent, and an empty string is a value", () =>
    expectFrames(JSON_TYPE, [
      ['{"id":null,"event":null,"comment":null,"data":"d"}', "data: d"],
      ['{"id":"","event":"","data":"","comment":[""]}', "id: \nevent: \ndata: \n: "],
      ['{"data":""}', "data: "],
    ]));

  test("data that is not a string is sent as compact JSON, digit for digit", () =>
    expectFrames(JSON_TYPE, [
      ['{"data": { "a" : [ 1, true, null ],\n "b": "x y\\n" } }', 'data: {"a":[1,true,null],"b":"x y\\n"}'],
      ['{"data":[12345678901234567890, 1.10, 1e400, -0]}', "data: [12345678901234567890,1.10,1e400,-0]"],
      ['{"data":0.10}', "data: 0.10"],
      ['{"data":0}', "data: 0"],
      ['{"data":false}', "data: false"],
      ['{"data":{}}', "data: {}"],
    ]));

  test("data and comments are split at LF, CR and CRLF and nowhere else", () =>
    expectFrames(JSON_TYPE, [
      ['{"data":"a\\nb\\rc\\r\\nd"}', "data: a\ndata: b\ndata: c\ndata: d"],
      ['{"data":"\\na\\n\\rb\\n"}', "data: \ndata: a\ndata: \ndata: b\ndata: "],
      ['{"data":" a\\u2028b\\u0085c\\u000bd\\fe\\u0000f"}', "data:  a\u2028b\u0085c\vd\fe\0f"],
      ['{"comment":["a\\r\\rdata: forged\\n"]}', ": a\n: \n: data: forged\n: "],
    ]));

  test("the content type's case and parameters, a charset and a byte-order mark are honoured", () =>
    expectFrames(JSON_TYPE, [
      ['{"data":"é"}', "data: é", 'Application/JSON ; x=y; Charset="UTF-8"'],
      ['\ufeff{"data":"é"}', "data: é"],
      [utf16le('\ufeff{"data":"é😀"}'), "data: é😀"],
      [utf16be('\ufeff{"data":"é😀"}'), "data: é😀"],
      [utf16le('{"data":"é"}'), "data: é", `${JSON_TYPE}; charset=utf-16le`],
      [latin1('{"data":"é"}'), "data: é", `${JSON_TYPE}; charset=ISO-8859-1`],
    ]));

  test("a malformed or empty message gets 400", () =>
    expectRefusals(JSON_TYPE, [
      ["", /\w/],
      ['{"data":', /JSON/i],
      ['{"data":"x"} more', /JSON/i],
      ['"text"', /object/i],
      ["null", /object/i],
      ["{}", /data|field/],
      ['{"other":1}', /data|field/],
      ['{"data":null}', /data|field/],
      ['{"comment":[]}', /data|field/],
      [latin1('{"data":"é"}'), /UTF-8/i],
      ['{"data":"\\ud800"}', /\w/],
    ]));

  test("a field of the wrong type, or one that could forge another, gets 400", () =>
    expectRefusals(JSON_TYPE, [
      ['{"id":true}', /id/],
      ['{"id":["a"]}', /id/],
      ['{"event":7}', /event/],
      ['{"event":{}}', /event/],
      ['{"comment":{}}', /comment/],
      ['{"comment":["a",["b"]]}', /comment/],
      ['{"id":"a\\nb"}', /id/],
      ['{"id":"a\\rb"}', /id/],
      ['{"id":"a\\u0000b"}', /id/],
      ['{"event":"a\\nb"}', /event/],
      ['{"event":"a\\r"}', /event/],
      ['{"event":"tinysse:gap","data":"{}"}', /tinysse:/],
    ]));

  test("deeply nested data is answered without a server error", async () => {
    const server = await serve();
    const reply = await server.post(JSON_TYPE, `{"data":${"[".repeat(30_000)}${"]".repeat(30_000)}}`);
    expect(reply.status).toBeOneOf([202, 400]);
  });
});

describe("forms", () => {
  test("comment repeats, and empty values are absent", () =>
    expectFrames(FORM_TYPE, [
      ["comment=a&data=d&event=e&id=7&comment=b", "id: 7\nevent: e\ndata: d\n: a\n: b"],
      ["id=&event&comment=&data=d&&retry=5&other=1&other=2", "data: d"],
      ["%64ata=a+b%2B%0D%0Ac=d", "data: a b+\ndata: c=d"],
      ["data=d", "data: d", "APPLICATION/X-WWW-FORM-URLENCODED;charset=utf-8"],
    ]));

  test("raw UTF-8, a lone %, a charset and a byte-order mark are understood", () =>
    expectFrames(FORM_TYPE, [
      ["data=100% é", "data: 100% é"],
      ["data=%zz%4%C3%A9%", "data: %zz%4é%"],
      ["data=%EF%BB%BFa", "data: \ufeffa"],
      ["\ufeffdata=é", "data: é"],
      [utf16le("\ufeffdata=é"), "data: é"],
      [latin1("data=é%E9"), "data: éé", `${FORM_TYPE}; charset=iso-8859-1`],
    ]));

  test("a bad form gets 400", () =>
    expectRefusals(FORM_TYPE, [
      ["", /data|field/],
      ["data=", /data|field/],
      ["other=1", /data|field/],
      ["data=a&data=b", /data/],
      ["id=1&id=2", /id/],
      ["event=a&event=b", /event/],
      ["id=a%0Ab", /id/],
      ["id=a%00", /id/],
      ["event=a%0Db", /event/],
      ["event=tinysse%3Agap", /tinysse:/],
      ["data=%FF", /UTF-8/i],
      [latin1("data=é"), /UTF-8/i],
    ]));
});

describe("content types", () => {
  test("none gets 400, and another gets 415", async () => {
    const server = await serve();
    const json = { error: expect.stringMatching(/content.type/i) };
    expect(await server.request("POST", "/sse", { body: "data=x" })).toMatchObject({ status: 400, json });
    for (const type of ["text/plain", "multipart/form-data; boundary=x", "application/jsonp"]) {
      expect(await server.post(type, '{"data":"x"}'), type).toMatchObject({ status: 415, json });
    }
  });

  test("an unknown charset is refused by name", async () => {
    const server = await serve();
    const reply = await server.post(`${JSON_TYPE}; charset=klingon`, '{"data":"x"}');
    expect(reply.status).toBeOneOf([400, 415]);
    expect(reply.json?.error).toContain("klingon");
  });
});

describe("the size limit", () => {
  const tooLarge = { status: 413, json: { error: expect.any(String) } };
  const chunked = { "content-type": FORM_TYPE, "transfer-encoding": "chunked" };
  const chunk = (text: string) => `${text.length.toString(16)}\r\n${text}\r\n`;

  test.each([
    [64_000, []],
    [1024, ["-m", "1KiB"]],
  ])("a body of %d bytes fits under %j, and one byte more does not", async (limit, args) => {
    const server = await serve({ args });
    expect((await server.post(FORM_TYPE, "data=".padEnd(limit, "x"))).status).toBe(202);
    expect(await server.post(FORM_TYPE, "data=".padEnd(limit + 1, "x"))).toMatchObject(tooLarge);
  });

  test("a declared excess is refused before the body is sent", async () => {
    const server = await serve();
    for (const length of ["64001", "10000000000"]) {
      const headers = { "content-type": FORM_TYPE, "content-length": length };
      expect(await server.request("POST", "/sse", { headers }), length).toMatchObject(tooLarge);
    }
  });

  test("a chunked body is accepted within the limit, and refused before its end beyond it", async () => {
    const server = await serve({ args: ["-m", "100"] });
    const [small, large] = [server.connect(), server.connect()];
    small.send("POST", "/sse", { headers: chunked });
    small.socket.write(chunk("data=") + chunk("x".repeat(95)) + chunk(""));
    large.send("POST", "/sse", { headers: chunked });
    large.socket.write(chunk("data=") + chunk("x".repeat(96)));
    expect((await small.reply()).status).toBe(202);
    expect(await large.reply()).toMatchObject(tooLarge);
  });

  test("a body that is cut off publishes nothing", async () => {
    const server = await serve();
    const subscriber = await server.subscribe();
    const publisher = server.connect();
    publisher.send("POST", "/sse", {
      body: "data=half",
      headers: { "content-type": FORM_TYPE, "content-length": "99" },
    });
    await server.publishData("first");
    publisher.close();
    await server.publishData("second", "end");
    expect(await subscriber.before("end")).toEqual(["first", "second"]);
    expect(server.stderr).toBe("");
  });
});
