import { describe, expect, test } from "bun:test";
import { range, serve, until } from "../support/index.ts";

const STREAM_HEADERS = { "content-type": "text/event-stream", "cache-control": "no-cache", "x-accel-buffering": "no" };

describe("a stream", () => {
  test("opens with its headers and a greeting, and without earlier messages", async () => {
    const server = await serve();
    await server.publishData("earlier");
    const subscriber = await server.subscribe();
    expect(subscriber.headers.toJSON()).toMatchObject(STREAM_HEADERS);
    await server.publishData("later");
    expect(await subscriber.sees("later\n\n")).toBe(": ok\n\ndata: later\n\n");
  });

  test("HEAD gives the headers and leaves no subscriber", async () => {
    const server = await serve();
    const connection = server.connect();
    connection.send("HEAD", "/sse");
    const { status, headers } = await connection.reply();
    expect(status).toBe(200);
    expect(headers.toJSON()).toMatchObject(STREAM_HEADERS);
    expect((await server.publish({ data: "x" })).json?.subscribers).toBe(0);
  });

  test("is forgotten when its client leaves", async () => {
    const server = await serve();
    const [leaver, stayer] = [await server.subscribe(), await server.subscribe()];
    leaver.close();
    await until(async () => (await server.publish({ comment: "anyone?" })).json?.subscribers === 1);
    await server.publishData("x");
    expect(await stayer.received(1)).toEqual(["x"]);
  });
});

describe("keep-alives", () => {
  test("a silent stream gets the comment again and again", async () => {
    const server = await serve({ args: ["-k", "50ms"] });
    const subscriber = await server.subscribe();
    expect(await subscriber.sees(": keep-alive\n\n".repeat(2))).toStartWith(": ok\n\n: keep-alive\n\n");
  });

  test("the text is the operator's, and stays a comment", async () => {
    const server = await serve({ args: ["-k", "50ms", "-K", "ping\ndata: é"] });
    const subscriber = await server.subscribe();
    expect(await subscriber.sees("é\n\n")).toStartWith(": ok\n\n: ping\n: data: é\n\n");
  });

  test("a busy stream gets none", async () => {
    const server = await serve({ args: ["-k", "700ms", "-t", "1s"] });
    const subscriber = await server.subscribe();
    await until(async () => (await server.publish({ data: "x" })).json?.subscribers === 0);
    await subscriber.reply();
    expect(subscriber.comments).toEqual(["ok", "timeout"]);
  });

  test.each(["0s", "1y"])("there are none at %s", async (interval) => {
    const server = await serve({ args: ["-k", interval, "-t", "200ms"] });
    const subscriber = await server.subscribe();
    await subscriber.reply();
    expect(subscriber.comments).toEqual(["ok", "timeout"]);
  });
});

describe("the timeout", () => {
  test.each([
    [0, []],
    [1500, ["-r", "1.5s"]],
  ])("ends the stream cleanly with retry: %d, and not early", async (retry, args) => {
    const server = await serve({ args: ["-t", "200ms", ...args] });
    const start = performance.now();
    const subscriber = await server.subscribe();
    expect((await subscriber.reply()).text).toBe(`: ok\n\n: timeout\nretry: ${retry}\n\n`);
    expect(performance.now() - start).toBeGreaterThan(190);
    expect(subscriber.complete).toBe(true);
  });

  test.each(["0s", "1y"])("at %s leaves the stream open", async (timeout) => {
    const server = await serve({ args: ["-t", timeout, "-k", "50ms"] });
    const subscriber = await server.subscribe();
    await subscriber.sees(": keep-alive\n\n".repeat(3));
    expect(subscriber.ended).toBe(false);
  });

  test("jitter spreads the ends of streams that began together", async () => {
    const server = await serve({ args: ["-t", "100ms", "--timeout-jitter", "800ms"] });
    const start = performance.now();
    const ends = await Promise.all(
      range(30).map(async () => {
        await server.request("GET", "/sse");
        return performance.now() - start;
      }),
    );
    expect(Math.min(...ends)).toBeGreaterThan(95);
    expect(Math.max(...ends) - Math.min(...ends)).toBeGreaterThan(250);
  });
});
