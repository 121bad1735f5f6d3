import { expect, test } from "bun:test";
import { join } from "node:path";
import { accepted, freePort, needs, openPage, Subscriber, serve, tempFolder, until } from "../support/index.ts";
import { PROXIES, startProxy } from "./proxies.ts";

const TOKEN = "a-token-that-no-log-may-hold";

for (const name of ["nginx", "caddy"] as const) {
  needs(name, PROXIES[name].path !== null)(`the documented ${name}`, () => {
    test("passes messages on at once over HTTP/2, with the client's address", async () => {
      const script = 'function catchup(sub) return {{ data = sub.req.headers["x-forwarded-for"] }} end';
      const server = await serve({ script, args: ["--trusted-proxies", "127.0.0.1"] });
      const { url, post } = await startProxy(name, server.port);
      const stream = new Subscriber(url);
      stream.send("GET", "/sse/a");
      await stream.received(1);
      await post("a", "x");
      expect(await stream.received(2)).toEqual(["127.0.0.1", "x"]);
      stream.close();
      await until(async () => (await (await post("a", "x")).json()).subscribers === 0);
    });

    needs("chromium")("with Chromium", () => {
      test("a page rides out a restart and a failing subscribe, and no token is logged", async () => {
        const port = freePort();
        const args = ["--listen", `127.0.0.1:${port}`, "--store", join(tempFolder(), "log.db")];
        const first = await serve({ args });
        const { url, post, logs } = await startProxy(name, port);
        const page = await openPage(`${url}/sse/page?last=x`, { ignoreHTTPSErrors: true });
        await page.evaluate((token) => {
          const source = new EventSource(`/sse/news?access_token=${token}`);
          Object.assign(globalThis, { seen: [], opened: 0 });
          source.onmessage = ({ data }) => globalThis.seen.push(data);
          source.onopen = () => globalThis.opened++;
        }, TOKEN);
        await page.waitForFunction("opened === 1");
        await post("news", "before");
        await page.waitForFunction("seen.length === 1");

        await first.stop();
        expect((await post("news", "refused")).status).toBe(502);
        await page.waitForFunction("opened === 2");
        const script = 'function subscribe(sub) if not failed then failed = true error "once" end return sub end';
        const second = await serve({ args, script });
        await accepted(second, { data: "away" }, "/sse/news");
        await second.line("once");
        await post("news", "after");
        await page.waitForFunction("seen.length === 3");

        expect(await page.evaluate("seen")).toEqual(["before", "away", "after"]);
        expect(logs()).toContain("/sse/news");
        expect(logs()).not.toContain(TOKEN);
      });
    });
  });
}
