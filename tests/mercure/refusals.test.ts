import { expect, test } from "bun:test";
import { bearer, makeToken, range, run, SECRET, type Server, serve, until } from "../support/index.ts";
import { asHub, BOOK, type Fields, form, HUB, HUB_URL, KEYS, listen, newToken, oldToken, post } from "./support.ts";

const EVERYTHING = [{ match: "*" }];

async function challenge(server: Server, headers: object, query = "") {
  const reply = await server.request("HEAD", `${HUB}?topic=a${query}`, { headers });
  return reply.status === 200
    ? "ok"
    : `${reply.status} ${/error="(\w+)"/.exec(reply.headers.get("www-authenticate"))?.[1] ?? reply.headers.get("www-authenticate")}`;
}

test("a publish is answered with its id as text", async () => {
  const reply = await post(
    await serve(asHub()),
    { topic: BOOK, unknown: "x" },
    bearer(newToken(["publish"], [{ match: BOOK }])),
  );
  expect([reply.status, reply.headers.get("content-type")]).toEqual([200, "text/plain; charset=utf-8"]);
  expect(reply.text).toMatch(/^urn:tinysse:\S+$/);
});

test("a bad update gets 400 with the cause", async () => {
  const server = await serve(asHub());
  const mistakes: [Fields, string][] = [
    [{ topic: [] }, 'needs a \\"topic'],
    [{ topic: "" }, "empty"],
    [{ topic: ["a", "*"] }, "selector"],
    [{ topic: "a\u200bb" }, "format character"],
    [{ topic: "é".repeat(1025) }, "2048 bytes"],
    [{ topic: range(101).map(String) }, "100 topics"],
    ...[HUB_URL, `${HUB}/x`, "mercure/x", "http://other.test/a/../.well-known/%6Dercure?x"].map(
      (topic): [Fields, string] => [{ topic }, "reserved"],
    ),
    ...["#1", "earliest", "a\tb", "a\u202eb"].map((id): [Fields, string] => [{ id }, "id"]),
    [{ type: "mercure" }, "reserved"],
    [{ type: "tinysse:gap" }, "reserved"],
    [{ type: "a\nb" }, "CR or LF"],
    [{ retry: "-1" }, "retry"],
  ];
  for (const [fields, cause] of mistakes) {
    expect(await post(server, { topic: BOOK, ...fields })).toMatchObject({
      status: 400,
      text: expect.stringContaining(cause),
    });
  }
  expect((await post(server, { topic: `${HUB}-like` })).status).toBe(200);
});

test("a publisher needs a token that covers every topic, and no cookie will do", async () => {
  const server = await serve(asHub());
  const token = oldToken({ publish: ["/books/{id}"] });
  const replies = [
    await post(server, { topic: "/books/1" }, { cookie: `mercureAuthorization=${token}` }),
    await post(server, { topic: ["/books/1", "/other"] }, bearer(token)),
    await post(server, { topic: "/books/1" }, bearer(oldToken({ publish: [], subscribe: ["*"] }))),
    await post(server, { topic: "/books/1" }, bearer(token)),
  ];
  expect(replies.map(({ status }) => status)).toEqual([401, 403, 403, 200]);
  expect(replies[0].headers.get("www-authenticate")).toBe("Bearer");
  expect(replies[1].headers.get("www-authenticate")).toContain('error="insufficient_scope"');
});

test("a bad subscription gets 400", async () => {
  const server = await serve(asHub());
  const heavy = range(20).map((n) => `${n}${"{a}".repeat(100)}`);
  const mistakes: Fields[] = [
    {},
    { topic: "" },
    { topic: "a\n" },
    { Match: "a" },
    { topic: "a", matchURLPattern: "a" },
    { match_urlpattern: "{" },
    { topic: range(101).map(String) },
    { topic: heavy },
  ];
  for (const fields of mistakes)
    expect([fields, (await server.request("GET", `${HUB}?${form(fields)}`)).status]).toEqual([fields, 400]);
  expect((await server.request("GET", `${HUB}?topic=%ff`)).status).toBe(400);
  expect((await server.request("PUT", HUB)).status).toBe(405);
  expect(
    (await listen(server, { topic: range(100).map((n) => `/${n}/{id}/x{?a,b}`.slice(0, n % 2 ? 99 : -6)) })).status,
  ).toBe(200);
});

test("a 1.0 token is an access token for this hub, with no malformed entry", async () => {
  const server = await serve(asHub());
  const subscriber = (claims: object, header?: object) => newToken(["subscribe"], EVERYTHING, claims, header);
  const bad = [
    subscriber({}, { typ: "JWT" }),
    subscriber({}, {}),
    subscriber({ exp: undefined }),
    subscriber({ aud: undefined }),
    subscriber({ iss: "other" }),
    newToken("subscribe", EVERYTHING),
    newToken(["publish"], ["*"]),
    newToken(["publish"], [{ match: "a", match_type: "regexp" }]),
    newToken(["subscribe"], [{ match: "{", match_type: "urlpattern" }]),
    makeToken({ mercure: {} }, `other ${SECRET}`),
  ];
  for (const token of bad) expect(await challenge(server, bearer(token))).toBe("401 invalid_token");
  expect(await challenge(server, bearer(subscriber({ aud: HUB_URL }, { typ: "Application/AT+JWT" })))).toBe("ok");
  expect(await challenge(server, bearer(oldToken({}, { iss: "other", aud: "other" })))).toBe("ok");
});

test("a token comes from the header, else from where its dialect has it", async () => {
  const server = await serve({
    args: ["--mercure", "--mercure-url", HUB_URL, "--jwt-issuer", "https://app.test"],
    env: KEYS,
  });
  const [old, modern] = [oldToken({}), newToken(["subscribe"], EVERYTHING)];
  const answers = [
    await challenge(server, {}),
    await challenge(server, { cookie: "mercureAuthorization=bad" }, `&authorization=${old}`),
    await challenge(server, { cookie: `a=b; mercureAuthorization=${old}` }),
    await challenge(server, { cookie: `__Secure-mercure_access_token=${modern}` }),
    await challenge(server, {}, `&authorization=${modern}`),
    await challenge(server, { ...bearer("bad"), cookie: `mercureAuthorization=${old}` }),
  ];
  expect(answers).toEqual(["401 Bearer", "ok", "ok", "ok", "401 invalid_token", "401 invalid_token"]);
  const renamed = await serve({ args: ["--mercure", "--mercure-cookie", "mine"], env: KEYS });
  expect([
    await challenge(renamed, { cookie: `mine=${old}` }),
    await challenge(renamed, { cookie: `mercureAuthorization=${old}` }),
  ]).toEqual(["ok", "401 Bearer"]);
  expect(await challenge(renamed, bearer(modern))).toBe("401 invalid_token");
  expect(await renamed.line("1.0 token")).toMatch(/--mercure-url.*--jwt-issuer/);
});

test("a stream ends at its token's exp, and a publisher's token that was good stops working then", async () => {
  const server = await serve(asHub());
  const headers = bearer(oldToken({ publish: ["*"] }, { exp: Date.now() / 1000 + 1 }));
  const stream = await listen(server, { topic: "a" }, headers);
  expect((await post(server, { topic: "a" }, headers)).status).toBe(200);
  await until(() => stream.ended);
  await until(async () => (await post(server, { topic: "a" }, headers)).status === 401, undefined, 2000);
});

test("--jwt-key serves for both roles, and a Mercure token does not open /sse by a grant that every token gets", async () => {
  const server = await serve({ args: ["--mercure", "--jwt-key", SECRET, "--jwt-grant", "subscribe=**"] });
  const status = async (token: string) =>
    (await server.request("HEAD", "/sse/news", { headers: bearer(token) })).status;
  expect([
    await status(makeToken({})),
    await status(oldToken({ subscribe: ["*"] })),
    await status(newToken([], [])),
  ]).toEqual([200, 403, 403]);
  expect((await post(server, { topic: "a" })).status).toBe(200);
});

test("the hub needs its flag and a key", async () => {
  expect((await (await serve({ env: KEYS })).request("GET", `${HUB}?topic=a`)).status).toBe(404);
  expect((await run({ args: ["--mercure"] })).stderr).toContain("--mercure-publisher-key");
  expect((await run({ args: ["--mercure", "--mercure-publisher-key", "short"] })).stderr).toContain(
    "--mercure-publisher-key takes",
  );
  expect((await run({ args: ["--mercure-anonymous"] })).stderr).toContain("needs --mercure");
});
