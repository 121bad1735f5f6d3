import { expect, test } from "bun:test";
import { serveWithAdmin, TOKEN, WITH_TOKEN } from "./support.ts";

const BEARER = { authorization: `Bearer ${TOKEN}` };
const basic = (login: string) => ({ authorization: `Basic ${btoa(login)}` });

test("with a token, every path but the two probes asks for it", async () => {
  const { admin } = await serveWithAdmin(WITH_TOKEN);
  expect([await admin.status("/healthz"), await admin.status("/readyz")]).toEqual([200, 200]);
  for (const path of ["/", "/metrics", "/page/main.ts", "/api/feed", "/api/connections", "/api/publish", "/other"]) {
    const { status, headers, json } = await admin.request("GET", path);
    expect([path, status]).toEqual([path, 401]);
    expect(headers.get("www-authenticate")).toStartWith("Basic ");
    expect(json?.error).toContain("admin token");
  }
  expect((await admin.request("DELETE", "/api/connections/1")).status).toBe(401);
});

test("the token counts as a bearer token or as a password, under any host name, and nowhere else", async () => {
  const { admin } = await serveWithAdmin(WITH_TOKEN);
  for (const headers of [BEARER, basic(`ada:${TOKEN}`), basic(`:${TOKEN}`), { ...BEARER, host: "ops.example" }]) {
    expect(await admin.status("/metrics", headers)).toBe(200);
  }
  const wrong = [`Bearer ${TOKEN}x`, `Bearer ${TOKEN.slice(0, -1)}`, "Bearer", TOKEN, "Basic ???"];
  for (const headers of [...wrong.map((authorization) => ({ authorization })), basic(`${TOKEN}:`), basic(TOKEN)]) {
    expect(await admin.status("/metrics", headers)).toBe(401);
  }
  expect(await admin.status(`/metrics?access_token=${TOKEN}`)).toBe(401);
});

test("without a token, only a loopback name is served", async () => {
  const { admin } = await serveWithAdmin();
  for (const host of ["localhost", "LOCALHOST:9", "127.0.0.1:80", "[::1]:9090"]) {
    expect([host, await admin.status("/metrics", { host })]).toEqual([host, 200]);
  }
  for (const host of ["rebound.example", "127.0.0.1.example", "localhost.example:80", "[::2]"]) {
    const { status, json } = await admin.request("GET", "/metrics", { headers: { host } });
    expect([host, status]).toEqual([host, 403]);
    expect(json?.error).toContain("Host");
  }
});

test("another site's page can neither read nor post, even with the browser's saved login", async () => {
  const { server, admin } = await serveWithAdmin(WITH_TOKEN);
  const subscriber = await server.subscribe();
  const foreign: Record<string, string>[] = [
    { origin: "https://other.example" },
    { origin: "null" },
    { origin: server.url },
    { "sec-fetch-site": "cross-site" },
    { "sec-fetch-site": "same-site" },
  ];
  for (const sign of foreign) {
    const headers = { ...BEARER, ...sign };
    expect(await admin.status("/metrics", headers)).toBe(403);
    expect((await admin.publish({ data: "foreign" }, headers)).json?.error).toContain("another site");
    expect((await admin.request("DELETE", "/api/connections/1", { headers })).status).toBe(403);
  }
  expect((await admin.publish({ data: "form" }, { ...BEARER, "content-type": "text/plain" })).status).toBe(415);
  await admin.publish({ data: "own" }, { ...BEARER, origin: admin.url, "sec-fetch-site": "same-origin" });
  expect(await subscriber.before("own")).toEqual([]);
});

test("a link from another site opens the dashboard, but no frame and no other path", async () => {
  const { admin } = await serveWithAdmin();
  const link = { "sec-fetch-site": "cross-site", "sec-fetch-mode": "navigate", "sec-fetch-dest": "document" };
  expect(await admin.status("/", link)).toBe(200);
  expect(await admin.status("/", { ...link, "sec-fetch-dest": "iframe" })).toBe(403);
  expect(await admin.status("/api/feed", link)).toBe(403);
});

test("every reply has the protective headers and none for CORS, whatever the main port allows", async () => {
  const { admin } = await serveWithAdmin({ args: ["--cors-allow-origin", "*"] });
  const headers = { origin: admin.url };
  const replies = [
    await admin.request("GET", "/", { headers }),
    await admin.request("GET", "/missing", { headers }),
    await admin.request("OPTIONS", "/api/publish", { headers }),
    await admin.publish({ data: "x" }, headers),
    await admin.feed(),
  ];
  for (const reply of replies) {
    expect(reply.headers.get("content-security-policy")).toMatch(/default-src 'none'.*frame-ancestors 'none'/);
    expect(reply.headers.get("x-content-type-options")).toBe("nosniff");
    expect(reply.headers.get("cache-control")).toBe("no-store");
    expect([...reply.headers.keys()].filter((name) => name.startsWith("access-control"))).toEqual([]);
  }
});

test("the dashboard publishes without the publish key, through a hook that never sees the admin token", async () => {
  const script = `function publish(pub) pub.msg.data = tostring(pub.req.headers.authorization) return pub end`;
  const args = [
    ...WITH_TOKEN.args,
    "--publish-key",
    "a-publish-key-that-is-long-enough-0123",
    "--max-body-size",
    "100",
  ];
  const { server, admin } = await serveWithAdmin({ args, script });
  const subscriber = await server.subscribe();
  expect((await admin.publish({ data: "x" }, BEARER)).status).toBe(202);
  expect(await subscriber.received(1)).toEqual(["nil"]);
  expect((await admin.publish({ data: "x".repeat(200) }, BEARER)).status).toBe(413);
});
