import { expect, test } from "bun:test";
import { join } from "node:path";
import { end, pipe, subscribe } from "../../src/client/index.ts";
import { mockServer, status, stream, take } from "../client/support.ts";
import { needs, Program, run, serveWithStore, until } from "../support/index.ts";
import { finish, told, whole } from "./support.ts";

async function channel() {
  const server = await serveWithStore("memory");
  return { server, url: `${server.url}/sse/job` };
}

test("pipe relays a response, and subscribe finishes after the end", async () => {
  const { url } = await channel();
  const upstream = await mockServer(stream("event: delta\ndata: a\n\ndata: b\n\n"));
  expect(await pipe(url, await fetch(upstream.url), { end: true })).toMatchObject({ published: 2 });
  const onReconnect = () => expect.unreachable();
  expect(told(await take(subscribe(`${url}?last=all`, { onReconnect })))).toEqual(["a", "b", "end:done"]);
});

test("pipe takes text, bytes and values, and tells readers when its source fails", async () => {
  const { server, url } = await channel();
  async function* source() {
    yield* ["a", "b\n", Buffer.from("c\n"), { d: 1 }];
    throw new Error("the model failed");
  }
  await expect(pipe(url, source(), { end: true })).rejects.toThrow("the model failed");
  expect(await whole(server, "job")).toEqual(["ab", "c", '{"d":1}', "end:aborted"]);
});

test("an upstream's error is not published as its answer", async () => {
  const { server, url } = await channel();
  const upstream = await mockServer(status(429, "slow down"));
  await expect(pipe(url, await fetch(upstream.url), { end: true })).rejects.toThrow("429: slow down");
  expect(await whole(server, "job")).toEqual(["end:aborted"]);
});

test("pipe cancels its source when someone ends the channel", async () => {
  const { server, url } = await channel();
  const reader = await server.subscribe("/sse/job");
  let isCancelled = false;
  const cancel = () => {
    isCancelled = true;
  };
  const source = new ReadableStream({ start: (controller) => controller.enqueue("a\n"), cancel });
  const outcome = pipe(url, source, { end: true }).catch((error) => error);
  await reader.received(1);
  await end(url, "cancelled");
  expect([await outcome, isCancelled]).toMatchObject([{ status: 409, details: { reason: "cancelled" } }, true]);
});

needs("node")("in Node", () => {
  test("pipe sends as it goes, and stops a generator at an end", async () => {
    const { server, url } = await channel();
    const reader = await server.subscribe("/sse/job");
    const code = `import { pipe } from ${JSON.stringify(join(import.meta.dir, "../../lib/client.js"))};
      async function* source() { try { for (;;) yield await new Promise((go) => setTimeout(go, 20, "a\\n")) } finally { console.log("stopped") } }
      await pipe("${url}", source(), { end: true }).catch((error) => console.log(error.status));`;
    const node = new Program({ command: ["node"], args: ["--input-type=module", "-e", code] });
    await reader.received(2);
    await finish(server, "job");
    await node.exited();
    expect(node.lines().sort()).toEqual(["409", "stopped"]);
  });
});

test("publish --end ends the channel after its input or its data, and subscribe then exits with 0", async () => {
  const { server, url } = await channel();
  expect((await run({ args: ["publish", url, "--end"] }, "a\n\nb")).status).toBe(0);
  expect(await run({ args: ["subscribe", `${url}?last=all`] })).toMatchObject({ status: 0, stdout: "a\n\nb\n" });
  await run({ args: ["publish", `${url}2`, "x", "--end"] });
  expect(await whole(server, "job2")).toEqual(["x", "end:done"]);
});

test("subscribe exits with 1 when publish --end is killed", async () => {
  const { url } = await channel();
  const [writer, reader] = [
    ["publish", url, "--end"],
    ["subscribe", `${url}?last=all`],
  ].map((args) => new Program({ args }));
  writer.child.stdin.write("a\n");
  await reader.line("a");
  await writer.stop("SIGKILL");
  expect([await reader.exited(), reader.stderr]).toEqual([1, 'tinysse: the channel "job" was aborted\n']);
});

test("publish --end stops when someone else ends the channel", async () => {
  const { server, url } = await channel();
  const reader = await server.subscribe("/sse/job");
  const writer = new Program({ args: ["publish", url, "--end"] });
  writer.child.stdin.write("a\n");
  await until(() => reader.events.length);
  await finish(server, "job", "&reason=cancelled");
  expect([await writer.exited(), writer.stderr]).toEqual([
    1,
    expect.stringContaining("cancelled (1 line was published)"),
  ]);
});
