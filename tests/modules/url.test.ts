import { describe, expect, test } from "bun:test";
import fc from "fast-check";
import { engines, forAll, luaString, runLua } from "../support/index.ts";

const bytes = fc.oneof(fc.uint8Array(), fc.string()).map(luaString);
const form = fc
  .array(fc.tuple(bytes, fc.array(bytes, { minLength: 1, maxLength: 3 })), { maxLength: 4 })
  .map((entries) => `{${entries.map(([key, values]) => `[${key}] = {${values}}`)}}`);

describe.each(engines)("url ($name)", (engine) => {
  const lua = (chunk: string) => runLua(engine, `local url = require "url" ${chunk}`);

  test("any arguments survive a form and a URL", () =>
    forAll(
      fc.array(form, { minLength: 150, maxLength: 150 }),
      async (forms) => {
        await lua(`for _, args in ipairs {${forms}} do
          eq(url.unquote(url.quote(args)), args)
          eq(url.decode(url {scheme = "http", host = "a.test", args = args}).args, args)
        end`);
      },
      1,
    ));

  test("encode joins the parts, and none spills into another", () =>
    lua(String.raw`
      eq(url {scheme = "https", host = "a.test", port = 443}, "https://a.test/")
      eq(url {scheme = "redis", host = "::1", port = 6379}, "redis://[::1]:6379/")
      eq(url.encode {scheme = "http", host = "a.test", username = "u@", password = "p:/", path = "a?b\n\255",
        query = "q=#", args = {n = 1}, fragment = "#é"}, "http://u%40:p%3A%2F@a.test/a%3Fb%0A%FF?q=%23&n=1##%C3%A9")
      raises("url.encode: host must be a string, got nil", url.encode, {scheme = "http"})
      raises("not a valid host", url.encode, {scheme = "http", host = "a.test@b.test"})
      raises("not a valid scheme", url.encode, {scheme = "http://b.test/", host = "a.test"})
      raises("0 to 65535", url.encode, {scheme = "http", host = "a.test", port = 65536})`));

  test("decode tells an empty part from an absent one", () =>
    lua(`
      eq(url.decode "HTTP://A.test:80", {scheme = "http", host = "a.test", username = "", path = "/", args = {}})
      eq(url.decode "ws://u:p@[::1]:81/x?#", {scheme = "ws", host = "[::1]", username = "u", password = "p", port = 81,
        path = "/x", query = "", args = {}, fragment = ""})
      eq(url.decode("http://a.test/#a?b").query, nil)
      raises("url.decode: the text is not a valid absolute URL", url.decode, "/path")`));

  test("forms take scalars and lists, and tolerate sloppy queries", () =>
    lua(`
      eq(url.quote {b = {true, 1.0}, a = "x y+", c = {}, d = false}, "a=x+y%2B&b=true&b=1.0&d=false")
      eq(url.unquote "a&&%61=1=2&=%zz+&__proto__=x", {a = {"", "1=2"}, [""] = {"%zz "}, __proto__ = {"x"}})
      raises('url.quote: the values of "a" must be a list', url.quote, {a = {b = 1}})
      raises("got function", url.quote, {a = print})
      raises("url.unquote: the query must be a string, got nil", url.unquote)`));

  test("unquote gives fresh tables, and its memory stays bounded", () =>
    lua(`
      for _ = 1, 3 do
        local args = url.unquote "a=1&b=2&b=3"
        eq(args, {a = {"1"}, b = {"2", "3"}})
        args.a[1], args.b[3], args.c = "changed", "added", {}
      end
      local padding = ("x"):rep(2000)
      for n = 1, 3000 do eq(url.unquote(n .. "=" .. padding), {[tostring(n)] = {padding}}) end
      collectgarbage()
      assert(collectgarbage "count" < 3000)`));

  test("a message hook can route by the publisher's query", async () => {
    const server = await engine.serve(`local url = require "url"
      function message(pub, sub)
        if table.remove(url.unquote(pub.req.query).to) == sub.req.query then return pub end
      end`);
    const [first, second] = [await server.subscribe("/sse?a"), await server.subscribe("/sse?b")];
    await server.publish({ data: "for b" }, "/sse?to=b");
    await server.publish({ data: "for a" }, "/sse?to=a");
    expect([await first.received(1), await second.received(1)]).toEqual([["for a"], ["for b"]]);
  });
});
