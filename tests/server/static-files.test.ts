import { expect, test } from "bun:test";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { needs, type Server, serve } from "../support/index.ts";

const files = {
  "site/index.html": "<p>home",
  "site/app.js": "run()",
  "site/style.css": "p{}",
  "site/digits.txt": "0123456789",
  "site/empty.txt": "",
  "site/é 100%.txt": "odd name",
  "site/docs/index.html": "<p>docs",
  "site/bare/file.txt": "file",
  "site/sse": "shadowed",
  "site/.well-known/security.txt": "contact",
  "site/.well-known/.hidden": "secret",
  "site/.env": "secret",
  "site/.git/config": "secret",
  "site-private/key.txt": "secret",
  "outside.txt": "secret",
};

const serveSite = (...args: string[]) => serve({ files, args: ["--serve-static-dir", "site", ...args] });
const get = (server: Server, path: string, headers = {}) => server.request("GET", path, { headers });

test("files are served with their content type", async () => {
  const server = await serveSite();
  for (const [path, type, text] of [
    ["/", "text/html", "<p>home"],
    ["/docs/", "text/html", "<p>docs"],
    ["/app.js?v=2", "javascript", "run()"],
    ["/style.css", "text/css", "p{}"],
    ["/empty.txt", "text/plain", ""],
    ["/%C3%A9%20100%25.txt", "text/plain", "odd name"],
    ["/.well-known/security.txt", "text/plain", "contact"],
  ] as const) {
    const reply = await get(server, path);
    expect(reply, path).toMatchObject({ status: 200, text });
    expect(reply.headers.get("content-type")).toContain(type);
  }
});

test("HEAD gives the length, and POST gets no file", async () => {
  const server = await serveSite();
  const head = await server.request("HEAD", "/digits.txt");
  expect([head.status, head.headers.get("content-length")]).toEqual([200, "10"]);
  expect((await server.request("POST", "/digits.txt", { body: "" })).status).toBeOneOf([404, 405]);
});

test("a folder redirects to its trailing slash, keeping the query and the site", async () => {
  const server = await serveSite();
  const target = ({ headers }: { headers: Headers }) => new URL(headers.get("location") ?? "", server.url);
  const reply = await get(server, "/docs?a=1");
  expect(reply.status).toBeWithin(301, 309);
  expect(target(reply).href).toBe(`${server.url}/docs/?a=1`);
  const behindProxy = new URL(reply.headers.get("location") ?? "", "https://proxy.example/app/docs?a=1");
  expect(behindProxy.href).toBe("https://proxy.example/app/docs/?a=1");
  expect(target(await get(server, "//docs")).origin).toBe(server.url);
});

test("missing files, folders without an index and dot names are 404", async () => {
  const server = await serveSite();
  const hidden = ["/.env", "/%2Eenv", "/.git/config", "/.git", "/.well-known/.hidden", "/docs/..%2F.env"];
  for (const path of ["/missing", "/bare/", "/app.js/more", `/${"x".repeat(5000)}`, ...hidden]) {
    expect((await get(server, path)).status, path).toBe(404);
  }
});

test("nothing outside the folder is reachable", async () => {
  const server = await serveSite();
  for (const path of [
    "/../outside.txt",
    "/%2e%2e/outside.txt",
    "/..%2foutside.txt",
    "/..%5coutside.txt",
    "/docs/%2e%2e%2f%2e%2e%2foutside.txt",
    "/.well-known/..%2f..%2foutside.txt",
    "/../site-private/key.txt",
    `/${encodeURIComponent(join(server.folder, "outside.txt"))}`,
    "/app.js%00.txt",
    "/%ff%",
  ]) {
    expect((await get(server, path)).status, path).toBeOneOf([400, 404]);
  }
});

needs("POSIX")("symbolic links", () => {
  test("are followed inside the folder only, which may itself be one", async () => {
    const server = await serve({ files, args: ["-D", "current"] });
    symlinkSync("site", join(server.folder, "current"));
    symlinkSync("digits.txt", join(server.folder, "site/inside.txt"));
    symlinkSync("../outside.txt", join(server.folder, "site/out.txt"));
    symlinkSync("../site-private", join(server.folder, "site/private"));
    expect((await get(server, "/inside.txt")).text).toBe("0123456789");
    expect((await get(server, "/out.txt")).status).toBe(404);
    expect((await get(server, "/private/key.txt")).status).toBe(404);
  });
});

test("conditional requests get 304 until the file changes", async () => {
  const server = await serveSite();
  const { headers } = await get(server, "/app.js");
  const etag = headers.get("etag");
  const statusWith = async (conditions: object) => (await get(server, "/app.js", conditions)).status;
  expect(await statusWith({ "if-none-match": etag })).toBe(304);
  expect(await statusWith({ "if-none-match": `"other", ${etag}` })).toBe(304);
  expect(await statusWith({ "if-modified-since": headers.get("last-modified") })).toBe(304);
  expect(await statusWith({ "if-modified-since": new Date(0).toUTCString() })).toBe(200);
  expect(await statusWith({ "if-none-match": '"other"', "if-modified-since": headers.get("last-modified") })).toBe(200);
  writeFileSync(join(server.folder, "site/app.js"), "runAgain()");
  expect(await get(server, "/app.js", { "if-none-match": etag })).toMatchObject({ status: 200, text: "runAgain()" });
});

test("ranges are served", async () => {
  const server = await serveSite();
  for (const [range, status, text, contentRange] of [
    ["bytes=2-4", 206, "234", "bytes 2-4/10"],
    ["bytes=7-", 206, "789", "bytes 7-9/10"],
    ["bytes=-2", 206, "89", "bytes 8-9/10"],
    ["bytes=8-99", 206, "89", "bytes 8-9/10"],
    ["bytes=10-", 416, expect.any(String), "bytes */10"],
  ] as const) {
    const reply = await get(server, "/digits.txt", { range });
    expect([reply.status, reply.text, reply.headers.get("content-range")], range).toEqual([status, text, contentRange]);
  }
  const stale = await get(server, "/digits.txt", { range: "bytes=2-4", "if-range": '"older"' });
  expect(stale).toMatchObject({ status: 200, text: "0123456789" });
});

test("the publish and subscribe path wins over a file", async () => {
  const server = await serveSite();
  const subscriber = await server.subscribe();
  await server.publishData("x");
  expect(await subscriber.received(1)).toEqual(["x"]);
});

test.each(["/assets", "/assets/"])("the prefix %s covers whole segments", async (prefix) => {
  const server = await serveSite("-U", prefix);
  expect((await get(server, "/assets/app.js")).text).toBe("run()");
  expect((await get(server, "/assets/")).text).toBe("<p>home");
  expect((await get(server, "/assets")).headers.get("location")).toEndWith("assets/");
  expect((await get(server, "/assets/docs")).headers.get("location")).toEndWith("docs/");
  expect((await get(server, "/app.js")).status).toBe(404);
  expect((await get(server, "/assetsapp.js")).status).toBe(404);
});

test("a folder that does not exist yet is a warning, and is served once it does", async () => {
  const server = await serve({ args: ["-D", "later"] });
  await server.line(/WARN.*later/);
  expect((await get(server, "/a.txt")).status).toBe(404);
  mkdirSync(join(server.folder, "later"));
  writeFileSync(join(server.folder, "later/a.txt"), "here");
  expect((await get(server, "/a.txt")).text).toBe("here");
});
