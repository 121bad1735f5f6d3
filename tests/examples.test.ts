import { expect, test } from "bun:test";
import { join } from "node:path";
import { SignJWT } from "jose";
import { freePort, type Launch, needs, openPage, serve, until } from "./support/index.ts";

const EXAMPLES = join(import.meta.dir, "../examples");

function example(name: string, launch: Launch = {}) {
  return serve({ ...launch, args: ["--script", join(EXAMPLES, name), ...(launch.args ?? [])] });
}

test("routing.lua delivers by topic", async () => {
  const server = await example("routing.lua");
  const stream = await server.subscribe("/sse?topic=news&topic=sport");
  for (const topic of ["news", "weather", "sport"]) await server.publish({ data: topic }, `/sse?topic=${topic}`);
  expect(await stream.received(2)).toEqual(["news", "sport"]);
  expect((await server.publish({ data: "x" })).status).toBe(400);
});

test("signed-tokens.lua admits token holders and delivers to the addressee", async () => {
  const secret = "s".repeat(32);
  const sign = (claims) => new SignJWT(claims).setProtectedHeader({ alg: "HS256" }).sign(Buffer.from(secret));
  const bearer = async (claims) => ({ authorization: `Bearer ${await sign(claims)}` });
  const server = await example("signed-tokens.lua", { env: { TOKEN_SECRET: secret } });
  expect((await server.request("GET", "/sse?token=forged")).status).toBe(401);
  expect((await server.publish({ data: "x" }, "/sse", await bearer({ sub: "one" }))).status).toBe(403);
  const stream = await server.subscribe(`/sse?token=${await sign({ sub: "one" })}`);
  for (const to of ["two", "one"])
    await server.publish({ data: to }, `/sse?to=${to}`, await bearer({ role: "publisher" }));
  expect(await stream.received(1)).toEqual(["one"]);
});

test("checked-payloads.lua names the field at fault", async () => {
  const server = await example("checked-payloads.lua");
  expect((await server.publish({ data: { sku: "pen-7", quantity: 2 } })).status).toBe(202);
  expect((await server.publish({ event: "no data" })).status).toBe(400);
  const refused = await server.publish({ data: { sku: "pen-7", quantity: 0 } });
  expect([refused.status, JSON.parse(refused.text).error]).toEqual([422, "quantity fails the check 'min'"]);
});

test("occupancy.lua announces arrivals and departures", async () => {
  const server = await example("occupancy.lua", { args: ["-l", `127.0.0.1:${freePort()}`, "--script-tick", "10ms"] });
  const first = await server.subscribe();
  await first.received(1);
  const second = await server.subscribe();
  await first.received(2);
  second.close();
  expect(await first.received(3)).toEqual(["1", "2", "1"]);
});

test("sqlite-catchup.lua resumes a client after a restart", async () => {
  const first = await example("sqlite-catchup.lua");
  await first.publishData("a", "b", "c");
  await first.stop();
  const second = await example("sqlite-catchup.lua", { folder: first.folder });
  expect(await (await second.subscribe("/sse", { "last-event-id": "1" })).received(2)).toEqual(["b", "c"]);
});

needs("chromium")("the chat example", () => {
  test("shows what a visitor types as text, also to a later visitor", async () => {
    const server = await serve({ folder: join(EXAMPLES, "chat"), args: ["-s", "chat.lua", "-D", "public"] });
    const page = await openPage(server.url);
    await page.getByLabel("Name").fill("visitor");
    await page.getByLabel("Message").fill("<i>hello</i>");
    await page.getByRole("button").click();
    expect(await page.locator("li").textContent()).toBe("visitor <i>hello</i>");
    await page.reload();
    expect(await page.locator("li").textContent()).toBe("visitor <i>hello</i>");
  });

  test("shows who is in the room", async () => {
    const args = ["-s", "chat.lua", "-D", "public", "--presence", "room", "--presence-grace", "0s"];
    const server = await serve({ folder: join(EXAMPLES, "chat"), args });
    const page = await openPage(server.url);
    const shows = (names: string) => until(async () => (await page.locator("#here").textContent()) === names);
    await page.getByLabel("Name").fill("visitor");
    await page.getByLabel("Message").focus();
    await shows("visitor");
    const other = await server.subscribe("/sse/room?name=%3Cb%3Eother");
    await shows("<b>other, visitor");
    other.close();
    expect(await shows("visitor")).toBe(true);
  });
});
