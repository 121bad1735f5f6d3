import { describe, expect, test } from "bun:test";
import { engines, FLOOD, flood, needs, range, type Server, serve, until } from "../support/index.ts";

/** Waits until a publish is no longer accepted. */
const stoppedAccepting = (server: Server) =>
  until(() =>
    server.publish({ comment: "open?" }).then(
      (reply) => reply.status !== 202,
      () => true,
    ),
  );

async function serverWithBacklog() {
  const server = await serve({ args: ["--capacity", "1000"] });
  const stalled = await server.subscribe();
  stalled.pause();
  await flood(server);
  return { server, stalled };
}

needs("POSIX")("shutdown", () => {
  test.each(["SIGTERM", "SIGINT"] as const)("%s ends each stream with a random retry, and exits 0", async (signal) => {
    const server = await serve();
    const subscribers = await Promise.all(range(20).map(() => server.subscribe()));
    await server.publishData("last");
    expect(await server.stop(signal)).toBe(0);
    for (const subscriber of subscribers) {
      expect((await subscriber.reply()).text).toMatch(/data: last\n\n[\s\S]*retry: \d+\n\n$/);
      expect(subscriber.complete).toBe(true);
      expect(subscriber.retries[0]).toBeWithin(500, 3001);
    }
    expect(new Set(subscribers.flatMap(({ retries }) => retries)).size).toBeGreaterThan(10);
    expect(server.stderr).toBe("");
  });

  test("it stops accepting, and writes what is queued", async () => {
    const { server, stalled } = await serverWithBacklog();
    server.child.kill("SIGTERM");
    await stoppedAccepting(server);
    stalled.resume();
    await stalled.reply();
    expect(stalled.events.map(({ id }) => Number(id))).toEqual(range(FLOOD));
    expect(stalled.retries).toHaveLength(1);
    expect(await server.exited()).toBe(0);
  });

  test("a second signal exits without waiting for a stalled client", async () => {
    const { server } = await serverWithBacklog();
    server.child.kill("SIGTERM");
    await stoppedAccepting(server);
    const start = performance.now();
    await server.stop("SIGINT");
    expect(performance.now() - start).toBeLessThan(2000);
  });

  describe.each(engines)("with a script ($name)", (engine) => {
    const script = `
      local sleep = require "sleep"
      function tick() sleep(math.huge) end
      function unsubscribe(sub)
        sleep(20)
        print("left " .. sub.req.query)
        if sub.req.query == "hanging" then sleep(math.huge) end
      end`;

    test("unsubscribe runs to its end for each stream", async () => {
      const server = await engine.serve(script);
      await Promise.all(range(3).map((number) => server.subscribe(`/sse?${number}`)));
      expect(await server.stop()).toBe(0);
      expect(server.lines(/^left/).sort()).toEqual(["left 1", "left 2", "left 3"]);
    });

    test("stalled clients and hanging hooks hold it up for 5 s at most", async () => {
      const server = await engine.serve(script);
      (await server.subscribe("/sse?stalled")).pause();
      await flood(server);
      await server.subscribe("/sse?hanging");
      server.connect().socket.write("POST /sse HTTP/1.1\r\nhost: x\r\n");
      const start = performance.now();
      expect(await server.stop()).toBe(0);
      expect(performance.now() - start).toBeLessThan(5500);
      expect(server.lines(/^left/).sort()).toEqual(["left hanging", "left stalled"]);
      expect(server.stderr).toBe("");
    });
  });
});
