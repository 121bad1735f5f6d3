// The way between a node and its Redis: encrypted, or slow.
import { expect, test } from "bun:test";
import { join } from "node:path";
import { Driver } from "../store/driver.ts";
import {
  accepted,
  certificate,
  freePort,
  needs,
  Redis,
  range,
  resume,
  serveWithStore,
  tempFolder,
  until,
} from "../support/index.ts";
import { slowLinkTo } from "../support/redis-slow-link.ts";

needs("redis-server")("a Redis", () => {
  needs("openssl")("behind TLS", () => {
    async function startWithTls() {
      const folder = tempFolder(certificate());
      const [port, cert, key] = [freePort(), join(folder, "cert.pem"), join(folder, "key.pem")];
      const args = ["--tls-port", `${port}`, "--tls-cert-file", cert, "--tls-key-file", key];
      await new Redis([...args, "--tls-auth-clients", "no"]).start();
      return { host: `127.0.0.1:${port}`, cert };
    }

    test.each(["rediss", "valkeys"])("is reached with %s://", async (scheme) => {
      const { host, cert } = await startWithTls();
      const node = await serveWithStore(`${scheme}://${host}`, { env: { NODE_EXTRA_CA_CERTS: cert } });
      const { id } = await accepted(node, { data: "a" });
      await node.publishData("b");
      expect(await (await resume(node, id)).received(1)).toEqual(["b"]);
    });

    test("is not used if nobody vouches for its certificate", async () => {
      const node = await serveWithStore(`rediss://${(await startWithTls()).host}`);
      expect(await node.line("ERROR")).toContain("certificate");
      expect((await node.publish({ data: "x" })).status).toBe(503);
    });
  });

  test("at 16 Mbit/s lets a node catch up with a burst, and takes its publishes meanwhile", async () => {
    const redis = await new Redis().start();
    const near = await serveWithStore(redis.url);
    const far = await serveWithStore(await slowLinkTo(redis, 16e6));
    const stream = await far.subscribe("/sse/bulk");
    const texts = range(100).map((n) => `${n}`.padEnd(50_000));
    for (const data of texts) await accepted(near, { data }, "/sse/bulk");
    await accepted(far, { data: "end" }, "/sse/bulk");
    expect(await stream.before("end")).toEqual(texts);
    expect(far.lines("ERROR")).toEqual([]);
  });

  test("may take longer over one message, up or down, than it may stay silent", async () => {
    const redis = await new Redis().start();
    const url = await slowLinkTo(redis, 2e6);
    const [near, far] = [await Driver.open(redis.url), await Driver.open(url)];
    const connections = await redis.statistic("total_connections_received:");
    // Six seconds down, and meanwhile three up.
    await near.add({ data: "x".repeat(1_500_000) });
    far.add({ data: "y".repeat(750_000) }).catch(() => {});
    await until(() => far.heard.length === 1 && near.heard.length === 2);
    expect(await redis.statistic("total_connections_received:")).toBe(connections + 1);
  });
});
