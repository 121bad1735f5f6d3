import { expect, test } from "bun:test";
import {
  accepted,
  bearer,
  describeEachStore,
  makeToken,
  SECRET,
  serve,
  serveWithStore,
  until,
} from "../support/index.ts";
import { finish, Producer, told, whole } from "./support.ts";

describeEachStore("an end", (start) => {
  test("closes its readers, is replayed, and leaves nothing to resume or publish", async () => {
    const server = await start({ script: `function message(pub) if pub.msg.data ~= "hidden" then return pub end end` });
    const live = await server.subscribe("/sse/job");
    await accepted(server, [{ data: "a" }, { data: "hidden" }], "/sse/job");
    await accepted(server, { data: "b" }, "/sse/job?end&reason=cancelled", { "idempotency-key": "k" });
    await until(() => live.complete);
    expect(told(live.events)).toEqual(["a", "b", "end:cancelled"]);
    expect(await whole(server, "job")).toEqual(told(live.events));

    const asked = [{}, { "last-event-id": live.lastEventId }].map((headers) =>
      server.request("GET", "/sse/job", { headers }),
    );
    expect((await Promise.all(asked)).map(({ status }) => status)).toEqual([204, 204]);
    const refused = { status: 409, json: { reason: "cancelled" } };
    expect(await server.publish({ data: "late" }, "/sse/job")).toMatchObject(refused);
    expect(await finish(server, "job")).toMatchObject(refused);
    expect(
      await server.publish([
        { channel: "other", data: "x" },
        { channel: "job", data: "x" },
      ]),
    ).toMatchObject(refused);
    expect((await server.request("GET", "/sse/other?history")).json.messages).toEqual([]);
    const again = await accepted(server, { data: "b" }, "/sse/job?end", { "idempotency-key": "k" });
    expect(again).toMatchObject({ duplicate: true, id: live.events[1].id });
  });

  test("closes a stream of several names after the last, and never a pattern's", async () => {
    const server = await start();
    const [both, pattern] = [await server.subscribe("/sse/j/1,j/2"), await server.subscribe("/sse/j/*")];
    await finish(server, "j/1");
    await accepted(server, { data: "x" }, "/sse/j/2?end");
    await accepted(server, { data: "on" }, "/sse/j/3");
    await until(() => both.complete);
    await pattern.before("on");
    expect([told(both.events), pattern.ended]).toEqual([["end:done", "x", "end:done"], false]);
  });

  test("ends a plain stream cleanly, unless it was aborted", async () => {
    const server = await start();
    for (const reason of ["done", "aborted"]) {
      const stream = await server.subscribe(`/sse/${reason}?plain`);
      await accepted(server, { data: "x" }, `/sse/${reason}?end&reason=${reason}`);
      await until(() => stream.ended);
      expect([stream.data, stream.complete]).toEqual([["x"], reason === "done"]);
    }
  });

  test("?running is 204 except between a channel's beginning and its end", async () => {
    const server = await start();
    const status = async () => {
      const connection = server.connect();
      connection.send("GET", "/sse/job?running");
      return until(() => connection.status);
    };
    expect(await status()).toBe(204);
    const producer = new Producer(server, "/sse/job?end");
    await until(async () => (await status()) === 200);
    await producer.finish("x");
    expect(await status()).toBe(204);
  });

  test("frees the name once it has expired", async () => {
    const server = await start({ args: ["--retain", "200ms"] });
    await finish(server, "job");
    await until(async () => (await server.publish({ data: "anew" }, "/sse/job")).status === 202);
    expect((await server.subscribe("/sse/job")).ended).toBe(false);
  });

  test("can be made by a script, which learns if it came too late", async () => {
    const script = `function publish(pub) print("finished", require("tinysse").finish("job", pub.msg.data)) return pub end`;
    const server = await start({ script });
    await server.publishData("enough", "again");
    expect(await whole(server, "job")).toEqual(["end:enough"]);
    expect(await server.line("finished", 2)).toMatch(/nil.*has ended/);
  });
});

test("ending takes the publish key or a grant of its own", async () => {
  const server = await serveWithStore("memory", { args: ["--jwt-key", SECRET, "--publish-key", "key"] });
  const status = async (channel, headers) => (await finish(server, channel, "", headers)).status;
  expect(await status("a/1", {})).toBe(401);
  expect(await status("a/1", bearer(makeToken({ tinysse: { publish: ["**"] } })))).toBe(403);
  expect(await status("a/1", bearer(makeToken({ tinysse: { end: ["a/*"] } })))).toBe(202);
  expect(await status("a/2", bearer("key"))).toBe(202);
  const scripted = await serveWithStore("memory", { script: "function publish(pub) return pub end" });
  expect((await finish(scripted, "a")).status).toBe(403);
});

test("what is missing or too long is named", async () => {
  const [bare, storing] = [await serve(), await serveWithStore("memory")];
  const refusal = (error: string) => ({ status: 400, json: { error: expect.stringContaining(error) } });
  expect(await finish(bare, "job")).toMatchObject(refusal("--store"));
  expect(await bare.request("PUT", "/sse/job", { body: "x" })).toMatchObject(refusal("--store"));
  expect(await storing.request("POST", "/sse?end")).toMatchObject(refusal("named channel"));
  expect(await finish(storing, "job", `&reason=${"x".repeat(65)}`)).toMatchObject(refusal("64"));
});
