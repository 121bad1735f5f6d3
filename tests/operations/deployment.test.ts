import { expect, test } from "bun:test";
import { spawn } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { publish, subscribe } from "../../src/client/index.ts";
import {
  certificate,
  cleanUp,
  freePort,
  needs,
  Redis,
  range,
  Subscriber,
  serve,
  tempFolder,
  until,
} from "../support/index.ts";

const page = readFileSync(join(import.meta.dir, "../../docs/deployment.md"), "utf8");
const nginx = Bun.which("nginx", { PATH: `${process.env.PATH}:/usr/sbin` });

needs("nginx", nginx !== null)("the documented proxy", () => {
  test("passes messages on at once over HTTP/2, with the client's true address", async () => {
    const script =
      'function catchup(sub) return {{ data = sub.req.headers["x-forwarded-for"] .. " is " .. sub.req.addr.ip }} end';
    const server = await serve({ script, args: ["--trusted-proxies", "127.0.0.1"] });
    const [folder, port] = [tempFolder(certificate()), await freePort()];
    const site = /```nginx\n(.*?)```/s
      .exec(page)[1]
      .replace(":1983", `:${server.port}`)
      .replace("listen 443", `listen 127.0.0.1:${port}`)
      .replaceAll("/etc/tinysse", folder);
    const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
      (kind) => `${kind}_temp_path ${folder};`,
    );
    const main = `daemon off; master_process off; pid ${folder}/pid; error_log stderr; events {}`;
    writeFileSync(join(folder, "nginx.conf"), `${main} http { access_log off; ${temporary.join(" ")} ${site} }`);
    const proxy = spawn(nginx, ["-p", folder, "-c", "nginx.conf"], { stdio: "inherit" });
    cleanUp(() => proxy.kill("SIGKILL"));
    const url = `https://127.0.0.1:${port}`;
    const post = () =>
      fetch(`${url}/sse/a`, {
        method: "POST",
        body: new URLSearchParams("data=x"),
        tls: { rejectUnauthorized: false },
      });
    await until(() => post().catch(() => false));

    const stream = new Subscriber(url);
    stream.send("GET", "/sse/a", { headers: { "x-forwarded-for": "192.0.2.1" } });
    await stream.received(1);
    await post();
    // The client here is on the trusted address too, so its word counts.
    expect(await stream.received(2)).toEqual(["192.0.2.1, 127.0.0.1 is 192.0.2.1", "x"]);
    stream.close();
    await until(async () => (await (await post()).json()).subscribers === 0);
  });
});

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
