import { expect, test } from "bun:test";
import { SERVER_OPTIONS } from "../../src/cli/options.ts";
import { resolveOptions } from "../../src/cli/parse.ts";
import { listen } from "../../src/http/listen.ts";
import { Router } from "../../src/http/router.ts";
import { Hub } from "../../src/hub/hub.ts";
import { certificate, cleanUp, needs, Subscriber, until } from "../support/index.ts";

// In process, so that the hub can be told that a minute has passed.
async function closesOnlyTheStalled(tls?) {
  const config = resolveOptions(SERVER_OPTIONS, new Map([["timeout", "0"]]), {});
  const hub = new Hub(config);
  const router = new Router(config, hub);
  router.open();
  const server = listen({ host: "127.0.0.1", port: 0 }, router.handle, { tls });
  cleanUp(() => server.stop(true));
  const [stalled, reading] = [new Subscriber(server.url.origin), new Subscriber(server.url.origin)];
  for (const subscriber of [stalled, reading]) {
    subscriber.send("GET", "/sse");
    await subscriber.sees(": ok");
  }
  stalled.pause();
  for (let count = 1; count <= 20; count++) {
    await hub.publish([{ message: { data: "x".repeat(1_000_000) } }]);
    await reading.received(count);
  }
  const audienceAfter = async (ms) => {
    hub.streams.sweep(performance.now() + ms);
    return (await hub.publish([{ message: { data: "probe" } }])).subscribers;
  };

  expect([await audienceAfter(45_000), await audienceAfter(60_000)]).toEqual([2, 1]);
  await until(() => server.pendingRequests === 1);
  stalled.resume();
  await until(() => stalled.ended);
  await reading.before("probe");
  expect(reading.ended).toBe(false);
}

const PROMISE = "a stream that accepts nothing for 60 s is closed, and one that reads is not";

test(PROMISE, () => closesOnlyTheStalled());

needs("openssl")("on one HTTP/2 connection", () => {
  test(PROMISE, () => {
    const files = certificate();
    return closesOnlyTheStalled({ cert: files["cert.pem"], key: files["key.pem"] });
  });
});
