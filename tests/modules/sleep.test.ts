import { describe, expect, test } from "bun:test";
import { engines, runLua } from "../support/index.ts";

describe.each(engines)("sleep ($name)", (engine) => {
  test("a hook waits at least as long as it asks, while one that waits for ever holds nothing up", async () => {
    const server = await engine.serve(`local sleep = require "sleep"
      function publish(pub)
        print("asleep")
        sleep(tonumber(pub.msg.data))
        return pub
      end`);
    const subscriber = await server.subscribe();
    server
      .connect()
      .send("POST", "/sse", { headers: { "content-type": "application/json" }, body: '{"data":"1e999"}' });
    await server.line("asleep");
    const started = performance.now();
    await server.publishData("50.5", "-1", "0");
    expect(performance.now() - started).toBeGreaterThan(49);
    expect(await subscriber.received(3)).toEqual(["50.5", "-1", "0"]);
  });

  test("a mistake raises", () =>
    runLua(
      engine,
      `local sleep = require "sleep"
      raises("sleep: the time must be a number, got nil", sleep)
      raises("got nan", sleep, 0/0)
      raises("sleep: cannot wait", string.gsub, "1", ".", sleep)`,
    ));
});
