import { expect, test } from "bun:test";
import { type Reply, type Server, serve } from "../support/index.ts";

const ORIGIN = "https://app.example";
const LISTED = ["--cors-allow-origin", `https://other.example, ${ORIGIN}`];

const list = (reply: Reply, name: string) => reply.headers.get(name)?.toLowerCase().split(/,\s*/);

function serveEverything(...args: string[]): Promise<Server> {
  return serve({
    args: ["-m", "100", "-D", "site", ...args],
    files: { "site/page.txt": "page", "site/folder/index.html": "index" },
    script: `function publish(pub)
      assert(pub.msg.data ~= "fail")
      return pub.msg.data ~= "refuse" and pub
    end`,
  });
}

/** The headers of one response of every kind. */
async function everyResponse(server: Server, origin: string): Promise<[number, Headers][]> {
  const headers = { origin };
  const replies = await Promise.all([
    server.subscribe("/sse", headers),
    server.request("HEAD", "/sse", { headers }),
    server.request("OPTIONS", "/sse", { headers }),
    server.request("GET", "/page.txt", { headers }),
    server.publish({ data: "x" }, "/sse", headers),
    server.request("GET", "/page.txt", { headers: { origin, range: "bytes=0-1" } }),
    server.publish({}, "/sse", headers),
    server.publish({ data: "refuse" }, "/sse", headers),
    server.request("GET", "/missing", { headers }),
    server.request("PUT", "/sse", { headers }),
    server.publish({ data: "x".repeat(200) }, "/sse", headers),
    server.publish({ data: "x" }, "/sse", { origin, "content-type": "text/plain" }),
    server.request("GET", "/page.txt", { headers: { origin, range: "bytes=99-" } }),
    server.publish({ data: "fail" }, "/sse", headers),
    server.request("GET", "/folder", { headers }),
  ]);
  const statuses = [200, 200, 200, 200, 202, 206, 400, 403, 404, 405, 413, 415, 416, 500];
  expect(replies.slice(0, -1).map(({ status }) => status)).toEqual(statuses);
  expect(replies.at(-1)?.status).toBeWithin(301, 309);
  return replies.map((reply) => [reply.status, reply.headers]);
}

test("by default every response allows any origin", async () => {
  for (const [status, headers] of await everyResponse(await serveEverything(), ORIGIN)) {
    expect(headers.get("access-control-allow-origin"), `${status}`).toBe("*");
    expect(headers.has("access-control-allow-credentials")).toBe(false);
  }
});

test("every response echoes a listed origin, with vary and credentials", async () => {
  const server = await serveEverything(...LISTED, "--cors-allow-credentials", "--cors-allow-headers", "content-type");
  for (const [status, headers] of await everyResponse(server, ORIGIN)) {
    expect(headers.toJSON(), `${status}`).toMatchObject({
      "access-control-allow-origin": ORIGIN,
      "access-control-allow-credentials": "true",
      vary: expect.stringMatching(/\borigin\b/i),
    });
  }
});

test("an origin that is not listed is not allowed, and caches are told so", async () => {
  const server = await serve({ args: LISTED });
  for (const origin of [`${ORIGIN}.evil.example`, "http://app.example", "https://app", "null"]) {
    const reply = await server.publish({ data: "x" }, "/sse", { origin });
    expect(reply.headers.get("access-control-allow-origin"), origin).toBeNull();
    expect(list(reply, "vary")).toContain("origin");
  }
});

test("OPTIONS answers on any path with the defaults, which cover authorization, and runs no hook", async () => {
  const server = await serve({ script: "function publish() error() end subscribe = publish" });
  const headers = {
    origin: ORIGIN,
    "access-control-request-method": "POST",
    "access-control-request-headers": "authorization, x-custom",
  };
  for (const path of ["/sse", "/anywhere/else"]) {
    const reply = await server.request("OPTIONS", path, { headers });
    expect(reply.status).toBe(200);
    expect(list(reply, "access-control-allow-methods")).toEqual(["get", "head", "post"]);
    expect(list(reply, "access-control-allow-headers")).toContain("authorization");
    expect(list(reply, "access-control-allow-headers")?.join()).toMatch(/\*|x-custom/);
    expect(reply.headers.get("access-control-max-age")).toBe("0");
  }
  await server.stop();
  expect(server.lines("ERROR")).toEqual([]);
});

test("OPTIONS gives the configured methods, headers and max-age in seconds", async () => {
  const server = await serve({
    args: ["--cors-allow-methods", "GET,PUT", "--cors-allow-headers", "x-a, x-b", "--cors-max-age", "1h"],
  });
  const reply = await server.request("OPTIONS", "/sse", { headers: { "access-control-request-headers": "x-c" } });
  expect(list(reply, "access-control-allow-methods")).toEqual(["get", "put"]);
  expect(list(reply, "access-control-allow-headers")).toEqual(["x-a", "x-b"]);
  expect(reply.headers.get("access-control-max-age")).toBe("3600");
});

test("methods may be *", async () => {
  const server = await serve({ args: ["--cors-allow-methods", "*"] });
  expect(list(await server.request("OPTIONS", "/sse"), "access-control-allow-methods")).toEqual(["*"]);
});

test("with credentials, headers left at their default mirror the preflight of a listed origin", async () => {
  const server = await serve({ args: [...LISTED, "--cors-allow-credentials"] });
  const preflight = (origin: string) =>
    server.request("OPTIONS", "/sse", { headers: { origin, "access-control-request-headers": "authorization,x-a" } });
  const reply = await preflight(ORIGIN);
  expect(list(reply, "access-control-allow-headers")).toEqual(["authorization", "x-a"]);
  expect(list(reply, "vary")).toEqual(["origin", "access-control-request-headers"]);
  expect(list(await preflight("https://unlisted.example"), "access-control-allow-headers")).toBeUndefined();
});

test.each([[[]], [LISTED]])("with %j a page may read why it was refused, and when to try again", async (args) => {
  const server = await serve({
    args: [...args, "--publish-key", "key", "--publish-rate", "1/h"],
    script: "function subscribe() return nil, 401 end",
  });
  const publish = (headers: Record<string, string>) => server.publish({ data: "x" }, "/sse", headers);
  const [page, key] = [{ origin: ORIGIN }, { authorization: "Bearer key" }];
  await publish(key);
  const replies = [
    await publish(page),
    await publish({ ...page, ...key }),
    await server.request("GET", "/sse", { headers: page }),
  ];
  expect(replies.map(({ status }) => status)).toEqual([401, 429, 401]);
  for (const reply of replies) {
    expect(list(reply, "access-control-expose-headers")).toEqual(["retry-after", "www-authenticate"]);
  }
  expect(list(await publish(key), "access-control-expose-headers")).toBeUndefined();
});
