import { expect, test } from "bun:test";
import { bearer, makeToken, run, SECRET, type Server, serve } from "../support/index.ts";

const inSeconds = (seconds: number) => Math.floor(Date.now() / 1000) + seconds;
const guarded = (...args: string[]) => serve({ args: ["--jwt-key", SECRET, ...args] });
const subscribing = async (server: Server, channel: string, claims: object) =>
  (await server.request("HEAD", `/sse/${channel}`, { headers: bearer(makeToken(claims)) })).status;

test("nbf and iat may be ahead by the leeway, and exp is exact", async () => {
  const servers = await Promise.all([guarded(), guarded("--jwt-leeway", "0"), guarded("--jwt-leeway", "2m")]);
  const statuses = (times: object) =>
    Promise.all(servers.map((server) => subscribing(server, "a", { ...times, tinysse: { subscribe: ["a"] } })));
  for (const claim of ["nbf", "iat"]) {
    expect(await statuses({ [claim]: inSeconds(4) }), claim).toEqual([200, 401, 200]);
    expect(await statuses({ [claim]: inSeconds(60) }), claim).toEqual([401, 401, 200]);
  }
  expect(await statuses({ exp: inSeconds(0) })).toEqual([401, 401, 401]);
});

test("the tinysse claim may be a string of JSON, and any other string grants nothing", async () => {
  const server = await guarded();
  const claims = ['{"subscribe":["a"]}', '{"subscribe":["b"]}', '{"subscribe":', "null", "a"];
  const statuses = await Promise.all(claims.map((tinysse) => subscribing(server, "a", { tinysse })));
  expect(statuses).toEqual([200, 403, 403, 403, 403]);
});

test("--jwt-grant fills in claims, nested ones and lists, beside the token's own grants", async () => {
  const rules = ["users/{sub}/**", "orgs/{org.id}", "teams/{https://example.com/teams}", "news"];
  const server = await guarded(...rules.flatMap((rule) => ["--jwt-grant", `subscribe=${rule}`]));
  const claims = {
    sub: "ada",
    org: { id: 7 },
    "https://example.com/teams": ["red", "*", "blue"],
    tinysse: { subscribe: ["own"] },
  };
  expect(await subscribing(server, "users/ada/**,orgs/7,teams/red,teams/blue,news,own", claims)).toBe(200);
  for (const channel of ["users/bob/a", "orgs/8", "teams/green"]) {
    expect(await subscribing(server, channel, claims), channel).toBe(403);
  }
  expect((await server.publish({ data: "x" }, "/sse/news", bearer(makeToken(claims)))).status).toBe(403);
});

test("a claim that is not one plain segment grants nothing", async () => {
  const server = await guarded("--jwt-grant", "subscribe=users/{sub}/**");
  const asked: [unknown, string][] = [
    ["*", "bob"],
    ["**", "bob"],
    ["bob/a", "bob/a"],
    ["ada,users/bob", "bob"],
    ["", "bob"],
    [undefined, "undefined"],
    [null, "null"],
    [true, "true"],
    [2 ** 53, `${2 ** 53}`],
  ];
  for (const [sub, name] of asked) expect(await subscribing(server, `users/${name}/a`, { sub }), `${sub}`).toBe(403);
});

test("the variable holds one rule a line, and publish= lets a login token publish", async () => {
  const env = { TINYSSE_JWT_KEY: SECRET, TINYSSE_JWT_GRANT: "subscribe=chat/*\npublish=chat/{sub}" };
  const [server, ada] = [await serve({ env }), bearer(makeToken({ sub: "ada" }))];
  const stream = await server.subscribe("/sse/chat/*", ada);
  expect((await server.publish({ data: "no" }, "/sse/chat/bob", ada)).status).toBe(403);
  await server.publish({ data: "yes" }, "/sse/chat/ada", ada);
  expect(await stream.received(1)).toEqual(["yes"]);
});

test.each([
  [["--jwt-key", SECRET, "--jwt-grant", "read=a"], "subscribe=, publish= or end="],
  [["--jwt-key", SECRET, "--jwt-grant", "subscribe=users/{sub"], "braces"],
  [["--jwt-grant", "subscribe=a"], "needs --jwt-key or --jwks-url"],
])("%j is a usage error", async (args, message) => {
  const { status, stderr } = await run({ args });
  expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
});
