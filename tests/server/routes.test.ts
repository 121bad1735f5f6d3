import { expect, test } from "bun:test";
import { serve } from "../support/index.ts";

const allowed = (headers: Headers) => headers.get("allow")?.split(/,\s*/) ?? [];

test("other paths get 404", async () => {
  const server = await serve();
  for (const path of ["/", "/other", "/sse2", "/SSE", "/other/sse"]) {
    expect((await server.request("GET", path)).status, `GET ${path}`).toBe(404);
    expect((await server.publish({ data: "x" }, path)).status, `POST ${path}`).toBe(404);
  }
});

test("other methods get 405 with Allow", async () => {
  const server = await serve();
  for (const method of ["PUT", "DELETE", "PATCH"]) {
    const { status, headers } = await server.request(method, "/sse");
    expect(status).toBe(405);
    expect(allowed(headers)).toEqual(expect.arrayContaining(["GET", "HEAD", "POST"]));
  }
});

test("separate publish and subscribe paths each take their own method", async () => {
  const server = await serve({ args: ["-P", "/in", "-S", "/out"] });
  const subscriber = await server.subscribe("/out?any=query");
  await server.publish({ data: "x" }, "/in?any=query");
  expect(await subscriber.received(1)).toEqual(["x"]);

  const get = await server.request("GET", "/in");
  expect(get.status).toBe(405);
  expect(allowed(get.headers)).toContain("POST");
  expect(allowed(get.headers)).not.toContain("GET");
  const post = await server.publish({ data: "x" }, "/out");
  expect(post.status).toBe(405);
  expect(allowed(post.headers)).toContain("GET");
  expect(allowed(post.headers)).not.toContain("POST");
  expect((await server.request("GET", "/sse")).status).toBe(404);
});

test(":name matches one segment, and a final *name the rest", async () => {
  const server = await serve({ args: ["--pub-path", "/in/:room/say", "--sub-path", "/out/*rest"] });
  const subscriber = await server.subscribe("/out/a/b/c");
  await server.publish({ data: "x" }, "/in/lobby/say");
  expect(await subscriber.received(1)).toEqual(["x"]);
  for (const path of ["/in/say", "/in/a/b/say", "/in//say"]) {
    expect((await server.publish({ data: "x" }, path)).status, path).toBe(404);
  }
});

test("punctuation in a path stands for itself", async () => {
  const server = await serve({ args: ["-P", "/v1.0/a+b"] });
  expect((await server.publish({ data: "x" }, "/v1.0/a+b")).status).toBe(202);
  expect((await server.publish({ data: "x" }, "/v1x0/aab")).status).toBe(404);
});

test("the path may be /", async () => {
  const server = await serve({ args: ["-P", "/", "-S", "/"] });
  const subscriber = await server.subscribe("/");
  await server.publish({ data: "x" }, "/");
  expect(await subscriber.received(1)).toEqual(["x"]);
});

test("a request without a Host header, or with an odd one, is served", async () => {
  const server = await serve();
  const connection = server.connect();
  connection.socket.write(
    "POST /sse HTTP/1.0\r\ncontent-type: application/x-www-form-urlencoded\r\ncontent-length: 6\r\n\r\ndata=x",
  );
  expect((await connection.reply()).status).toBe(202);
  expect((await server.publish({ data: "x" }, "/sse", { host: "not a host" })).status).toBeOneOf([202, 400]);
});
