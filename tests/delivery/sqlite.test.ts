import { Database } from "bun:sqlite";
import { expect, test } from "bun:test";
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import {
  accepted,
  freePort,
  gap,
  needs,
  openPage,
  positionOf,
  range,
  resume,
  run,
  serveWithStore,
  tempFolder,
  until,
} from "../support/index.ts";

const newFile = (): string => join(tempFolder(), "log.db");

test("every 202 survives kill -9, and so does its idempotency key", async () => {
  const file = newFile();
  const first = await serveWithStore(file);
  const { id } = await accepted(first, { data: "start" }, "/sse", { "idempotency-key": "k" });
  const acknowledged = [];
  const publishers = range(8).map(async (lane) => {
    for (const n of range(10_000)) acknowledged.push((await accepted(first, { data: `${lane}.${n}` })).id);
  });
  const stopped = Promise.allSettled(publishers);
  await until(() => acknowledged.length > 500);
  await first.stop("SIGKILL");
  await stopped;

  const second = await serveWithStore(file);
  expect(await accepted(second, { data: "x" }, "/sse", { "idempotency-key": "k" })).toMatchObject({
    id,
    duplicate: true,
  });
  await second.publishData("end");
  const stream = await resume(second, id);
  await stream.before("end");
  expect(stream.events.map((event) => event.id)).toEqual(expect.arrayContaining(acknowledged));
});

test("an id from a store that is gone is unknown to its successor", async () => {
  const { id } = await accepted(await serveWithStore(newFile()), { data: "x" });
  for (const store of [newFile(), "memory"]) {
    const server = await serveWithStore(store);
    await server.publishData("a", "b");
    expect(await (await resume(server, id)).received(1)).toEqual([gap("unknown")]);
  }
});

test("a foreign or newer file is refused untouched", async () => {
  const folder = tempFolder({ "notes.txt": "not a database" });
  const foreign = new Database(join(folder, "app.db"));
  foreign.run("pragma journal_mode = wal; create table t (x)");
  foreign.close();
  await (await serveWithStore(join(folder, "newer.db"))).stop();
  const newer = new Database(join(folder, "newer.db"));
  newer.run("pragma user_version = 3");
  newer.close();
  const contents = () => readdirSync(folder).map((name) => [name, readFileSync(join(folder, name))]);
  const before = contents();

  const causes = {
    "notes.txt": "not a tinysse store",
    "app.db": "not a tinysse store",
    "newer.db": "version 3",
    "no/such.db": "open",
  };
  for (const [name, cause] of Object.entries(causes)) {
    const { status, stderr } = await run({ folder, args: ["--store", name] });
    expect([status, stderr]).toEqual([1, expect.stringMatching(new RegExp(`${name}.*${cause}`))]);
  }
  expect(contents()).toEqual(before);
});

test("a file that another tinysse has open is refused, and that one goes on", async () => {
  const file = newFile();
  await (await serveWithStore(file)).stop();
  const owner = await serveWithStore(file);
  const { status, stderr } = await run({ args: ["--store", file] });
  expect([status, stderr]).toEqual([1, expect.stringContaining("locked")]);
  expect((await owner.publish({ data: "x" })).status).toBe(202);
});

test("the file levels off at its retention", async () => {
  const file = newFile();
  const server = await serveWithStore(file, { args: ["--retain-size", "1MB"] });
  for (const round of range(200))
    await accepted(
      server,
      range(50).map((n) => ({ id: `${round}.${n}`, channel: `${round}`, data: "x".repeat(1000) })),
    );
  await server.stop();
  expect(statSync(file).size).toBeLessThan(2_000_000);
});

// A limit on file size fails writes as a full disk does, and can be lifted again from outside.
if (process.platform === "linux") {
  needs("prlimit")("a full disk", () => {
    test("gives 503, loses nothing, and recovers by itself", async () => {
      const server = await serveWithStore(newFile());
      const limitFiles = (bytes: string) =>
        expect(spawnSync("prlimit", [`--pid=${server.child.pid}`, `--fsize=${bytes}:`]).status).toBe(0);
      const live = await server.subscribe();
      const position = await positionOf(live);
      limitFiles("400000");
      const stored = [];
      const refusal = await until(async () => {
        const reply = await server.publish({ data: "x".repeat(30_000) });
        return reply.status === 202 ? void stored.push(JSON.parse(reply.text).id) : reply;
      });
      expect([refusal.status, refusal.headers.get("retry-after")]).toEqual([503, "1"]);
      limitFiles("unlimited");
      stored.push((await accepted(server, { data: "end" })).id);
      for (const stream of [live, await resume(server, position)]) {
        await stream.before("end");
        expect(stream.events.map(({ id }) => id)).toEqual(stored);
      }
    });
  });
}

needs("chromium")("a page's EventSource", () => {
  test("lives through a crash of the server and misses nothing", async () => {
    const [file, port] = [newFile(), freePort()];
    const launch = {
      args: ["--listen", `127.0.0.1:${port}`, "-D", "."],
      files: { "index.html": "<title>test</title>" },
    };
    const first = await serveWithStore(file, launch);
    const page = await openPage(first.url);
    await page.evaluate(`window.got = []; window.source = new EventSource("/sse/news");
      for (const type of ["message", "tinysse:gap"]) source.addEventListener(type, (event) => got.push(event.data));`);
    await page.waitForFunction("source.readyState === 1");
    await accepted(first, { data: "before" }, "/sse/news");
    await page.waitForFunction("got.length === 1");
    await first.stop("SIGKILL");

    // On another port, so that the page cannot be listening.
    const elsewhere = await serveWithStore(file);
    await accepted(elsewhere, [{ data: "missed 1" }, { data: "missed 2" }], "/sse/news");
    await elsewhere.stop();
    await accepted(await serveWithStore(file, launch), { data: "after" }, "/sse/news");
    await page.waitForFunction("got.includes('after')");
    expect(await page.evaluate("got")).toEqual(["before", "missed 1", "missed 2", "after"]);
  });
});
