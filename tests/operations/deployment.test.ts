import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { publish, subscribe } from "../../src/client/index.ts";
import { cleanUp, needs, Redis, range, serve, until } from "../support/index.ts";

const page = readFileSync(join(import.meta.dir, "../../docs/deployment.md"), "utf8");

test("the documented unit's command line starts a server", async () => {
  const words = /ExecStart=\S+ (.*?[^\\])\n/s
    .exec(page)[1]
    .replace(":1984", ":0")
    .split(/[\s\\]+/);
  const args = words.map((word) => word.replace(/^\/.*\//, ""));
  const server = await serve({ args, files: { "script.lua": "" } });
  await server.publishData("x");
});

needs("redis-server", process.platform === "linux" && Bun.which("redis-server") !== null)(
  "the documented restart",
  () => {
    test("loses and repeats nothing", async () => {
      const args = ["--reuse-port", "--store", (await new Redis().start()).url];
      const old = await serve({ args });
      const [url, seen, aborter] = [`${old.url}/sse`, [], new AbortController()];
      cleanUp(() => aborter.abort());
      const stream = subscribe(url, { signal: aborter.signal });
      void (async () => {
        for await (const { data } of stream) seen.push(data);
      })();
      await until(() => stream.lastEventId);
      const sent = range(300).map(String);
      let stopped: Promise<unknown>;
      for (const data of sent) {
        if (data === "100") await serve({ args: [...args, "--listen", `127.0.0.1:${old.port}`] });
        if (data === "150") stopped = old.stop();
        await until(() => publish(url, { data }, { idempotencyKey: data }).catch(() => false));
      }
      await until(() => seen.length >= sent.length);
      expect([seen, await stopped]).toEqual([sent, 0]);
    });
  },
);
