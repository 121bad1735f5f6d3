import { expect, test } from "bun:test";
import { generateKeyPairSync } from "node:crypto";
import {
  bearer,
  cleanUp,
  describeEachStore,
  makeToken,
  positionOf,
  range,
  resume,
  run,
  SECRET,
  serve,
} from "../support/index.ts";

const ALL = { tinysse: { subscribe: ["", "**"], publish: ["", "**"] } };
const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;
const guarded = (args = [], launch = {}) => serve({ ...launch, args: ["--jwt-key", SECRET, ...args] });
const subscribeStatus = async (server, path, headers) => (await server.request("HEAD", path, { headers })).status;
const publishStatus = async (server, headers, path) => (await server.publish({ data: "x" }, path, headers)).status;
const keyPair = (type = "ec") => generateKeyPairSync(type, { namedCurve: "P-256", modulusLength: 2048 });

test("a publish key guards publishing alone, before the hook, and is never logged", async () => {
  const script = 'function publish(pub) print("asked") return pub end';
  const server = await serve({ args: ["--publish-key", "sésame", "-L", "trace"], script });
  const stream = await server.subscribe();
  const missing = await server.publish({ data: "x" });
  expect([missing.status, missing.headers.get("www-authenticate")]).toEqual([401, 'Bearer realm="tinysse"']);
  expect((await server.publish({ data: "x" }, "/sse", bearer("sesame"))).json).toEqual({
    error: "the publish key is wrong",
  });
  expect(await publishStatus(server, {}, "/sse?access_token=s%C3%A9same")).toBe(401);
  expect(await publishStatus(server, { authorization: "bearer sésame" })).toBe(202);
  expect(await stream.received(1)).toEqual(["x"]);
  await server.stop();
  expect(server.lines("asked")).toHaveLength(1);
  expect(server.stdout).not.toMatch(/s(é|%C3%A9)same/);
});

test("next to JWTs, the publish key publishes anywhere and subscribes nowhere", async () => {
  const server = await guarded(["--publish-key", "key"]);
  expect(await publishStatus(server, bearer("key"), "/sse/a/b")).toBe(202);
  expect(await publishStatus(server, bearer(makeToken(ALL)))).toBe(202);
  expect(await subscribeStatus(server, "/sse", bearer("key"))).toBe(401);
});

test("a subscriber's token may be a header, a parameter or a cookie; a publisher's only a header", async () => {
  const [server, token] = [await guarded(), makeToken(ALL)];
  const ways = [
    ["/sse", bearer(token)],
    [`/sse?a=b&access_token=${token}`, {}],
    ["/sse", { cookie: `not_tinysse_token=x; tinysse_token=${token}; c=d` }],
    ["/sse", {}],
  ];
  const statuses = [];
  for (const [path, headers] of ways)
    statuses.push([await subscribeStatus(server, path, headers), await publishStatus(server, headers, path)]);
  expect(statuses).toEqual([
    [200, 202],
    [200, 401],
    [200, 401],
    [401, 401],
  ]);
});

test("each pattern must lie inside a grant or a public channel", async () => {
  const server = await guarded(["--public-channels", 'news/*,""']);
  const ada = bearer(makeToken({ tinysse: { subscribe: ["users/ada/*", 5, "bad//**"], publish: ["**"] } }));
  for (const path of ["/sse", "/sse/news/today", "/sse/news/*"]) expect(await subscribeStatus(server, path)).toBe(200);
  for (const path of ["/sse/news/**", "/sse/news/a,b"]) expect(await subscribeStatus(server, path)).toBe(401);
  expect(await subscribeStatus(server, "/sse/users/ada/*,news/a", ada)).toBe(200);
  for (const path of ["/sse/users/ada/**", "/sse/users/*/a", "/sse/users/ada", "/sse/5"]) {
    expect(await subscribeStatus(server, path, ada)).toBe(403);
  }
  const reply = await server.request("GET", "/sse/users/ada/a,secret", { headers: ada });
  expect(reply.json).toEqual({ error: 'the token has no grant to subscribe to "secret"' });
  expect(await publishStatus(server, {}, "/sse/news/today")).toBe(401);
  expect(await publishStatus(server, ada, "/sse")).toBe(403);
});

test("one message without a grant refuses its whole batch", async () => {
  const server = await guarded(["--public-channels", "**"]);
  const stream = await server.subscribe("/sse/**");
  const token = bearer(makeToken({ tinysse: { publish: ["chat/*"] } }));
  const reply = await server.publish(
    [
      { channel: "chat/1", data: "a" },
      { channel: "news", data: "b" },
    ],
    "/sse",
    token,
  );
  expect([reply.status, reply.json.error]).toEqual([
    403,
    'index 1 of the batch: the token has no grant to publish to "news"',
  ]);
  await server.publish({ data: "end" }, "/sse/chat/1", token);
  expect(await stream.before("end")).toEqual([]);
});

test("an invalid token is 401 with its reason, also for a public channel", async () => {
  const server = await guarded(["--jwt-issuer", "us", "--jwt-audience", "app", "--public-channels", "news"]);
  const good = { ...ALL, iss: "us", aud: ["other", "app"] };
  expect(await subscribeStatus(server, "/sse", bearer(makeToken(good)))).toBe(200);
  const faults = [
    [makeToken({ ...good, exp: inSeconds(-1) }), "has expired"],
    [makeToken({ ...good, nbf: inSeconds(600) }), "not valid yet"],
    [makeToken({ ...good, exp: "never" }), "not a number"],
    [makeToken({ ...good, iss: "them" }), "another issuer"],
    [makeToken({ ...good, aud: undefined }), "another audience"],
    [makeToken(good, "another secret"), "signature is wrong"],
    [makeToken(good, SECRET, { alg: "none" }).replace(/[^.]*$/, ""), "algorithm"],
    [makeToken("[1]"), "not a valid JWT"],
    ['"é junk', "not a valid JWT"],
  ];
  for (const [token, reason] of faults) {
    const { status, json, headers } = await server.request("GET", "/sse/news", { headers: bearer(token) });
    expect([status, json.error]).toEqual([401, expect.stringContaining(reason)]);
    expect(headers.get("www-authenticate")).toContain(`error="invalid_token", error_description="${json.error}"`);
  }
});

test("a stream ends when its token expires, and one without an expiry stays", async () => {
  const server = await guarded();
  const exp = inSeconds(2);
  const [brief, lasting] = [
    await server.subscribe("/sse", bearer(makeToken({ ...ALL, exp }))),
    await server.subscribe("/sse", bearer(makeToken(ALL))),
  ];
  expect((await brief.reply()).text).toEndWith(": the token has expired\n\n");
  expect(Date.now()).toBeGreaterThan(exp * 1000 - 50);
  expect(lasting.ended).toBe(false);
});

describeEachStore("claims", (start) => {
  test("reach hooks exactly, live and in a replay", async () => {
    const script = `function message(pub, sub)
      pub.msg.data = ("%s %s %s"):format(pub.req.claims.n, pub.req.claims.tinysse.publish[1], sub.req.claims.sub)
      return pub
    end`;
    const server = await start({ args: ["--jwt-key", SECRET], script });
    const ada = `/sse/a?access_token=${makeToken({ ...ALL, sub: "ada" })}`;
    const live = await server.subscribe(ada);
    const position = await positionOf(live);
    await publishStatus(server, bearer(makeToken('{"n":9007199254740993,"tinysse":{"publish":["a"]}}')), "/sse/a");
    expect(await live.received(1)).toEqual(["9007199254740993 a ada"]);
    expect(await (await resume(server, position, ada)).received(1)).toEqual(live.data);
  });
});

test.each(["rsa", "ec", "ed25519"])("a PEM file checks %s tokens, and is never an HMAC secret", async (type) => {
  const { publicKey, privateKey } = keyPair(type);
  const pem = publicKey.export({ type: "spki", format: "pem" });
  const server = await serve({ args: ["--jwt-key", "key"], files: { key: `\ufeff${pem.replaceAll("\n", "\r\n")}` } });
  const statuses = [];
  for (const key of [privateKey, keyPair(type).privateKey, pem])
    statuses.push(await publishStatus(server, bearer(makeToken(ALL, key))));
  expect(statuses).toEqual([202, 401, 401]);
});

test.each([
  [["--jwt-key", "hunter2"], 2, "32 bytes"],
  [["--jwt-key", "/etc/hunter2/a-long-path-that-is-not-there"], 1, "no such file"],
  [["--jwt-key", "keys/of/the/hunter2/provider/public.pem"], 1, "no such file"],
  [["--jwt-key", "keys/production/hunter2-signing-public-key"], 1, "no such file"],
  [["--jwt-key", "/Secrets_Prod/hunter2/signing-public-key"], 1, "no such file"],
  [["--jwt-key", "junk.txt"], 1, "junk.txt: the file holds no key"],
  [["--jwt-key", SECRET, "--jwks-url", "http://127.0.0.1:1/hunter2"], 2, "--jwks-url"],
  [["--jwks-url", "hunter2"], 2, "--jwks-url takes"],
  [["--publish-key", ""], 2, "--publish-key takes"],
  [["--jwt-issuer", "us"], 2, "--jwt-issuer needs --jwt-key or --jwks-url"],
  [["--public-channels", "news"], 2, "--public-channels needs"],
  [["--jwt-key", SECRET, "--public-channels", "a*"], 2, '"a*"'],
])("%j stops the start, and shows no secret", async (args, status, message) => {
  const program = await run({ args, files: { "junk.txt": "hunter2 ".repeat(9) } });
  expect([program.status, program.stderr]).toEqual([status, expect.stringContaining(message)]);
  expect(program.stderr + program.stdout).not.toContain("hunter2");
});

function identityProvider() {
  const provider = { keys: [], fetches: 0, isDown: false };
  const answer = () => {
    provider.fetches++;
    return provider.isDown ? new Response("", { status: 500 }) : Response.json({ keys: provider.keys });
  };
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: answer });
  cleanUp(() => server.stop(true));
  const issue = (kid) => {
    const { publicKey, privateKey } = keyPair();
    provider.keys.push({ ...publicKey.export({ format: "jwk" }), kid });
    return bearer(makeToken(ALL, privateKey, { kid }));
  };
  return Object.assign(provider, { issue, args: ["--jwks-url", `${server.url}keys?hunter2`] });
}

test("a provider's keys are cached, and a rotated key works at its first use", async () => {
  const provider = identityProvider();
  const first = provider.issue("1");
  const server = await serve({ args: provider.args });
  for (const _ of range(5)) expect(await publishStatus(server, first)).toBe(202);
  expect(provider.fetches).toBe(1);
  provider.keys = [];
  expect(await publishStatus(server, provider.issue("2"))).toBe(202);
  expect(await publishStatus(server, first)).toBe(401);
});

test("tokens with unknown keys share their fetches", async () => {
  const provider = identityProvider();
  const server = await serve({ args: provider.args });
  const strangers = range(50).map((n) => bearer(makeToken(ALL, keyPair().privateKey, { kid: `k${n}` })));
  expect(new Set(await Promise.all(strangers.map((token) => publishStatus(server, token))))).toEqual(new Set([401]));
  expect(provider.fetches).toBeLessThan(6);
});

test("a key that is replaced under its old name works at its first use", async () => {
  const provider = identityProvider();
  const first = provider.issue("same");
  const server = await serve({ args: provider.args });
  expect(await publishStatus(server, first)).toBe(202);
  provider.keys = [];
  expect(await publishStatus(server, provider.issue("same"))).toBe(202);
});

test("forged tokens, one after another, soon stop costing fetches", async () => {
  const provider = identityProvider();
  provider.issue("1");
  const server = await serve({ args: provider.args });
  const { privateKey } = keyPair();
  for (const n of range(20))
    expect(await publishStatus(server, bearer(makeToken(ALL, privateKey, { kid: `${n}` })))).toBe(401);
  expect(provider.fetches).toBeLessThan(6);
});

test("a secret in base64 may start with a slash", async () => {
  const secret = "/9Qx/3kLmP0aZr7TfWc1Yb5HsJd8NvEu2GiOo4RqXyA";
  expect(await publishStatus(await serve({ args: ["--jwt-key", secret] }), bearer(makeToken(ALL, secret)))).toBe(202);
});

test("a stream ends with its token even while a hook holds its messages", async () => {
  const server = await guarded([], { script: 'function message(pub) require "sleep"(400) return pub end' });
  const stream = await server.subscribe("/sse", bearer(makeToken({ ...ALL, exp: inSeconds(2) })));
  await server.publish(
    range(20).map((data) => ({ data })),
    "/sse",
    bearer(makeToken(ALL)),
  );
  await stream.reply();
  const delivered = stream.events.length - 1;
  expect(delivered).toBeLessThan(10);
  expect(stream.data.at(-1)).toBe(`{"reason":"slow","missed":${20 - delivered}}`);
});

test("a token that names no key is tried against each", async () => {
  const provider = identityProvider();
  const tokens = [provider.issue(), provider.issue(), bearer(makeToken(ALL, keyPair().privateKey))];
  const server = await serve({ args: provider.args });
  expect(await Promise.all(tokens.map((token) => publishStatus(server, token)))).toEqual([202, 202, 401]);
});

test("while the provider is down nobody new gets in, and known keys go on", async () => {
  const provider = Object.assign(identityProvider(), { isDown: true });
  const token = provider.issue("1");
  const server = await serve({ args: provider.args });
  expect(await publishStatus(server, token)).toBe(503);
  expect(await server.line("--jwks-url")).toEndWith("it answered 500");
  provider.isDown = false;
  expect(await publishStatus(server, token)).toBe(202);
  provider.isDown = true;
  expect([await publishStatus(server, provider.issue("2")), await publishStatus(server, token)]).toEqual([503, 202]);
  expect(server.stdout).not.toContain("hunter2");
});

test.each([
  [{ args: ["-l", "0.0.0.0:0"] }, 1],
  [{ args: ["-l", "0.0.0.0:0"], script: "function subscribe(sub) return sub end" }, 1],
  [{ args: ["-l", "0.0.0.0:0"], script: "function publish() end" }, 0],
  [{ args: ["-l", "0.0.0.0:0", "--publish-key", "k"] }, 0],
  [{ args: ["-l", "localhost:0"] }, 0],
])("with %j the server warns %d times that anyone can publish", async (launch, warnings) => {
  const server = await serve(launch);
  await fetch(server.url.replace("0.0.0.0", "127.0.0.1"));
  await server.stop();
  expect(server.lines(/WARN .*--publish-key/)).toHaveLength(warnings);
});
