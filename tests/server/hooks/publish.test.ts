import { describe, expect, test } from "bun:test";
import { engines, FORM_TYPE, type Server } from "../../support/index.ts";

/** Runs the Lua in the message's first comment as the hook's body, so that one server tries many. */
const EVAL = `function publish(pub)
  local code = table.remove(pub.msg.comment, 1)
  return assert(load("local pub = ... " .. code))(pub)
end`;

const attempt = (server: Server, code: string) => server.publish({ data: "x", comment: [code] });

describe.each(engines)("the publish hook ($name)", (engine) => {
  test("sees the request", async () => {
    const server = await engine.serve(`function publish(pub)
      local req = pub.req
      print("req", req.method, req.uri, req.path, req.query, req.headers["x-tag"], req.addr.ip, math.type(req.addr.port))
      return pub
    end`);
    await server.publish({ data: "x" }, "/sse?a=%20b+c&d=%C3%A9", { "X-Tag": ["one", "é"] });
    await server.publish({ data: "x" });
    await server.line(/^req/, 2);
    expect(server.lines(/^req/).map((line) => line.split("\t").slice(1))).toEqual([
      ["POST", "/sse?a=%20b+c&d=%C3%A9", "/sse", "a=%20b+c&d=%C3%A9", "one, é", "127.0.0.1", "integer"],
      ["POST", "/sse", "/sse", "", "nil", "127.0.0.1", "integer"],
    ]);
  });

  test("sees just the fields that were sent, and only valid messages", async () => {
    const server = await engine.serve(`function publish(pub)
      local fields = {}
      for name, value in pairs(pub.msg) do
        fields[#fields + 1] = name .. "=" .. (type(value) == "table" and "[" .. table.concat(value, ",") .. "]" or value)
      end
      table.sort(fields)
      print("msg " .. table.concat(fields, " "))
      return pub
    end`);
    await server.publish({ id: "a\nb" });
    await server.publish({ data: { a: 1 }, retry: 5, other: 1, event: null });
    await server.publish({ id: 7, comment: "c" });
    await server.post(FORM_TYPE, "event=e&data=&comment=a&comment=b");
    await server.line(/^msg/, 3);
    expect(server.lines(/^msg/)).toEqual(['msg data={"a":1}', "msg comment=[c] id=7", "msg comment=[a,b] event=e"]);
  });

  test("may rewrite the message, with numbers for text and a retry", async () => {
    const server = await engine.serve(EVAL);
    const subscriber = await server.subscribe();
    for (const [code, lines] of [
      ["pub.msg.data = 'a\\r\\nb\\0c' return pub", ["data: a", "data: b\0c"]],
      ["pub.msg.data = nil pub.msg.event = 'e' return pub", ["event: e"]],
      ["return { msg = { data = 'new' } }", ["data: new"]],
      ["pub.req = nil return pub", ["data: x"]],
      ["pub.msg.retry = 2500 return pub", ["data: x", "retry: 2500"]],
      [
        "pub.msg = { id = math.maxinteger, event = 1, data = 1.5, comment = { 2, 'c' } } return pub",
        ["id: 9223372036854775807", "event: 1", "data: 1.5", ": 2", ": c"],
      ],
    ] as [string, string[]][]) {
      subscriber.text = "";
      expect((await attempt(server, code)).status, code).toBe(202);
      expect((await subscriber.sees("\n\n")).trimEnd().split("\n").sort(), code).toEqual(lines.sort());
    }
  });

  test("refuses with 403, or with a status and text of its own", async () => {
    const server = await engine.serve(EVAL);
    const subscriber = await server.subscribe();
    for (const [code, status, error] of [
      ["", 403, "message rejected by script"],
      ["return nil", 403, "message rejected by script"],
      ["return false", 403, "message rejected by script"],
      ["return nil, 401, 'token expired'", 401, "token expired"],
      ["return false, 599, 'a \"b\"\\né'", 599, 'a "b"\né'],
      ["return nil, 400", 400, "message rejected by script"],
    ] as const) {
      expect(await attempt(server, code), code).toMatchObject({ status, json: { error } });
    }
    for (const code of ["return nil, 200, 'fine'", "return nil, 600, 'odd'", "return nil, 'why'"]) {
      expect((await attempt(server, code)).status, code).toBeOneOf([403, 500]);
    }
    await attempt(server, "return pub");
    expect(await subscriber.sees("x\n\n")).toBe(": ok\n\ndata: x\n\n");
  });

  test("an invalid result gets 500, and reaches no stream", async () => {
    const server = await engine.serve(EVAL);
    const subscriber = await server.subscribe();
    const changes = [
      "pub.msg = 'text'",
      "pub.msg = true",
      "pub.msg = 7",
      "pub.msg.channel = 'a\\nb'",
      "pub.msg.channel = 'a/*'",
      "pub.msg.id = 'a\\nb'",
      "pub.msg.id = 'a\\0'",
      "pub.msg.event = 'a\\rb'",
      "pub.msg = setmetatable({}, { __index = function() error('trap') end })",
    ];
    for (const code of [
      "return 'pub'",
      "return 1",
      "return true",
      ...changes.map((change) => `${change} return pub`),
    ]) {
      expect(await attempt(server, code), code).toMatchObject({ status: 500, json: { error: expect.any(String) } });
    }
    await attempt(server, "return pub");
    expect(await subscriber.sees("x\n\n")).toBe(": ok\n\ndata: x\n\n");
  });

  test("an error goes to the log with its traceback, and not to the client", async () => {
    const server = await engine.serve(`local function check(pub)
        assert(pub.msg.data == "good" or error("secret detail"))
      end
      function publish(pub)
        check(pub)
        return pub
      end`);
    const reply = await server.publish({ data: "bad" });
    expect(reply).toMatchObject({ status: 500, json: { error: expect.not.stringMatching(/secret|script\.lua/) } });
    await server.line(/ERROR.*script\.lua:2: secret detail/);
    await server.line("script.lua:5:");
    await server.publishData("good");
  });

  test("any value may be raised", async () => {
    const server = await engine.serve(EVAL);
    for (const code of [
      "error()",
      "error({})",
      "error('\\xff\\0')",
      "error(setmetatable({}, { __tostring = function() error('again') end }))",
      "local function deeper() return 1 + deeper() end deeper()",
      "local function deeper() string.gsub('a', 'a', deeper) end deeper()",
      "coroutine.yield()",
    ]) {
      expect((await attempt(server, code)).status, code).toBe(500);
    }
    expect((await attempt(server, "return pub")).status).toBe(202);
  });
});
