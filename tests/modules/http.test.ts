import { describe, expect, test } from "bun:test";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { cleanUp, engines, freePort, range, runLua } from "../support/index.ts";

/** Echoes a request: its line in `x-line`, each header in `x-got-NAME`, and its body. */
async function upstream(): Promise<string> {
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    const { pathname, searchParams } = new URL(request.url ?? "", "http://upstream");
    const redirect = (status: number, location: string) => response.writeHead(status, { location }).end("moved");
    const hops = Number(searchParams.get("hops"));
    if (hops > 0) return redirect(302, `/?hops=${hops - 1}`);
    if (pathname === "/move") return redirect(Number(searchParams.get("status")), searchParams.get("to") ?? "");
    if (pathname === "/stall") return response.write("part");
    if (pathname === "/cut") return response.write("part", () => response.destroy());
    for (const [name, value] of Object.entries(request.headers)) response.setHeader(`x-got-${name}`, value ?? "");
    response.setHeader("X-Line", `${request.method} ${request.url}`).setHeader("set-cookie", ["a=1", "b=2"]);
    return response.writeHead(pathname === "/missing" ? 404 : 200).end(body);
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  cleanUp(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

const setup = async () => `local http, base = require "http", "${await upstream()}"`;

describe.each(engines)("http ($name)", (engine) => {
  test("a request carries what was asked for and no more", async () =>
    runLua(
      engine,
      String.raw`${await setup()}
      local r = http.delete(base .. "/p?x=1", {args = {y = {"a b", 2}}, headers = {A = "é"}, body = "\0\255", version = "HTTP/2"})
      eq({r.status, r.body, r.headers["x-line"], r.headers["x-got-a"]}, {200, "\0\255", "DELETE /p?x=1&y=a+b&y=2", "é"})
      eq({r.headers["x-got-content-type"], r.headers["x-got-accept-encoding"]}, {})
      eq(r.headers["set-cookie"], "a=1, b=2")
      assert(r.headers["x-got-user-agent"]:find "^tinysse/%d+%.%d+%.%d+$")
      eq(http.request("head", base .. "/missing").status, 404)
      eq(http.get((base:gsub("//", "//me:p%%40@"))).headers["x-got-authorization"], "Basic bWU6cEA=")
      local agent = http.agent {headers = {A = "1", b = "1"}, args = {k = {1, 2}}}
      r = agent:get(base, {headers = {a = "2"}, args = {k = {3}}})
      eq({r.headers["x-got-a"], r.headers["x-got-b"], r.headers["x-line"]}, {"2", "1", "GET /?k=3"})
      r = agent:request("PUT", base)
      eq({r.headers["x-got-a"], r.headers["x-line"]}, {"1", "PUT /?k=1&k=2"})`,
    ));

  test("redirects are bounded, stay on http and keep credentials at home", async () =>
    runLua(
      engine,
      `${await setup()}
      local function moved(status, to)
        local headers = {authorization = "secret", cookie = "secret"}
        local r = http.post(base .. "/move", {args = {status = status, to = to}, headers = headers, body = "b"})
        return {r.headers["x-line"], r.body, r.headers["x-got-authorization"], r.headers["x-got-cookie"]}
      end
      eq(moved(303, "/new"), {"GET /new", "", "secret", "secret"})
      eq(moved(307, "${await upstream()}/new"), {"POST /new", "b"})
      raises("must be http or https", moved, 302, "data:text/plain,x")
      eq(http.get(base .. "/?hops=10").status, 200)
      raises("too many redirects", http.get, base .. "/?hops=11")`,
    ));

  test("failures raise and name the cause", async () =>
    runLua(
      engine,
      String.raw`${await setup()}
      raises("timed out after 50 ms", http.get, base .. "/stall", {timeout = 50})
      raises("middle of the body", http.get, base .. "/cut")
      eq(http.post(base, {body = "1234", max_size = 4}).body, "1234")
      raises("max_size", http.post, base, {body = "12345", max_size = 4})
      raises("ECONNREFUSED", http.get, "http://127.0.0.1:${await freePort()}")
      raises("http.get: a GET request cannot have a body", http.get, base, {body = "x"})
      raises("control characters", http.get, base, {headers = {a = "1\r\nb: 2"}})
      raises("is unknown", http.agent, {version = "HTTP/9"})
      raises("must be http or https", http.get, "data:text/plain,x")`,
    ));

  test("300 hooks can be calling their own server at once, nested", async () => {
    const server = await engine.serve(`local http, sleep, inside = require "http", require "sleep", 0
      function publish(pub)
        local depth = tonumber(pub.msg.data)
        if depth == 1 then
          inside = inside + 1
          repeat sleep(50) until inside == 300
        end
        if depth < 2 then
          local options = {headers = {["content-type"] = "application/x-www-form-urlencoded"}, body = "data=" .. depth + 1}
          assert(http.post("http://" .. pub.req.headers.host .. "/sse", options).status == 202)
        end
        return pub
      end`);
    const headers = { host: `127.0.0.1:${server.port}` };
    const replies = await Promise.all(range(300).map(() => server.publish({ data: "0" }, "/sse", headers)));
    expect(replies.filter((reply) => reply.status === 202)).toHaveLength(300);
  });
});
