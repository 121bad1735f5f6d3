import { expect, test } from "bun:test";
import { MAX_RATE_ADDRESSES, PublishRate } from "../../src/http/limits/publish-rate.ts";
import { range, run, serve, until } from "../support/index.ts";

const PROXIED = ["--trusted-proxies", "127.0.0.1"];
const from = (ip) => ({ "x-forwarded-for": ip });
const isAdmitted = async (server, headers) => (await server.subscribe("/sse", headers)).text.startsWith(": ok");

test("one subscriber too many gets the reason and a random retry, and no hook runs for it", async () => {
  const script = 'function subscribe(sub) print("asked") return sub end';
  const server = await serve({ args: ["--max-subscribers", "2"], script });
  const [first] = [await server.subscribe(), await server.subscribe()];
  const replies = await Promise.all(range(5).map(() => server.request("GET", "/sse")));
  for (const { status, headers, text } of replies) {
    expect([status, headers.get("content-type")]).toEqual([200, "text/event-stream"]);
    expect(text).toMatch(/^: too many subscribers \(--max-subscribers\)\nretry: \d+\n\n$/);
  }
  expect(new Set(replies.map(({ text }) => text)).size).toBeGreaterThan(1);
  expect(server.lines("asked").length).toBeLessThan(3);
  first.close();
  await until(() => isAdmitted(server));
});

test("subscribers whose hook still waits count, and those it refuses do not", async () => {
  const script = 'function subscribe(sub) require "sleep"(50) if sub.req.query == "" then return sub end end';
  const server = await serve({ args: ["--max-subscribers", "3"], script });
  for (const _ of range(4)) expect((await server.request("GET", "/sse?refuse")).status).toBe(403);
  for (const _ of range(4)) await server.request("HEAD", "/sse");
  expect((await Promise.all(range(10).map(() => isAdmitted(server)))).filter(Boolean)).toHaveLength(3);
});

test("each address has its own subscriber limit", async () => {
  const server = await serve({ args: ["--max-subscribers-per-ip", "1", ...PROXIED] });
  const first = await server.subscribe("/sse", from("192.0.2.1"));
  expect((await server.subscribe("/sse", from("192.0.2.1"))).comments[0]).toContain("--max-subscribers-per-ip");
  expect(await isAdmitted(server, from("192.0.2.2"))).toBe(true);
  first.close();
  await until(() => isAdmitted(server, from("192.0.2.1")));
});

test("the publish rate counts messages per address, and a refused batch costs nothing", async () => {
  const server = await serve({ args: ["--publish-rate", "5/h", ...PROXIED] });
  const stream = await server.subscribe();
  const send = (count, ip = "192.0.2.1") =>
    server.publish(
      range(count).map((data) => ({ data })),
      "/sse",
      from(ip),
    );
  const replies = [await send(6), await send(3), await send(3), await send(2), await send(1), await send(1, "::2")];
  expect(replies.map(({ status }) => status)).toEqual([429, 202, 429, 202, 429, 202]);
  expect(replies[0].json.error).toContain("send at most 5");
  expect(Number(replies[4].headers.get("retry-after"))).toBeWithin(700, 721);
  expect(await stream.received(6)).toEqual(["1", "2", "3", "1", "2", "1"]);
});

test("an allowance refills evenly, and never beyond its size", () => {
  const rate = new PublishRate({ messages: 3, ms: 1000 });
  const acceptedAt = (now) =>
    range(10).filter(() => {
      try {
        return rate.spend("a", 1, now) === undefined;
      } catch {
        return false;
      }
    }).length;
  expect([5000, 5100, 5400, 6050, 6340, 60_000].map(acceptedAt)).toEqual([3, 0, 1, 2, 1, 3]);
});

test("the table of addresses is bounded, and keeps one that goes on knocking", () => {
  const rate = new PublishRate({ messages: 1, ms: 1e9 });
  rate.spend("flooder", 1, 1);
  for (let n = 0; n < MAX_RATE_ADDRESSES * 3; n++) {
    rate.spend(`address ${n}`, 1, 1);
    if (n % 10_000 === 0) expect(() => rate.spend("flooder", 1, 1)).toThrow("too many");
  }
  expect(rate.size).toBeLessThanOrEqual(MAX_RATE_ADDRESSES * 2);
});

test("X-Forwarded-For is read from the right, through trusted proxies only", async () => {
  const script = "function subscribe(sub) return nil, 418, sub.req.addr.ip end";
  const seenBy = async (server, header) => (await server.request("GET", "/sse", { headers: from(header) })).json.error;
  expect(await seenBy(await serve({ script, args: ["--trusted-proxies", "10.0.0.0/8"] }), "192.0.2.1")).toBe(
    "127.0.0.1",
  );
  const server = await serve({ script, args: ["--trusted-proxies", "127.0.0.0/8, 10.0.0.0/8, fd00::/8"] });
  for (const [header, client] of [
    ["10.9.9.9, 192.0.2.1, 192.0.2.2, 10.0.0.1", "192.0.2.2"],
    [["192.0.2.1", "192.0.2.2, fd00::1"], "192.0.2.2"],
    ["10.0.0.2, 10.0.0.1", "10.0.0.2"],
    ["192.0.2.1:4711", "192.0.2.1"],
    ["[2001:DB8:0::1]:443", "2001:db8::1"],
    ["::ffff:192.0.2.1", "192.0.2.1"],
    ["192.0.2.1, <junk>, 10.0.0.1", "10.0.0.1"],
    ["", "127.0.0.1"],
  ]) {
    expect(await seenBy(server, header)).toBe(client);
  }
});

test.each([
  ["--trusted-proxies", "10.0.0.0/33"],
  ["--trusted-proxies", "10.0.0.1,proxy.example"],
  ["--trusted-proxies", "10.0.0.0/"],
  ["--publish-rate", "100"],
  ["--publish-rate", "0/s"],
  ["--publish-rate", "5/0s"],
  ["--max-subscribers", "0"],
])("%s %s stops the start", async (flag, value) => {
  const { status, stderr } = await run({ args: [flag, value] });
  expect([status, stderr]).toEqual([2, expect.stringMatching(`${flag} takes .*, not "${value}"`)]);
});
