import { expect, test } from "bun:test";
import { needs, openPage, serve, until } from "../support/index.ts";

const PAGE = `<!doctype html><meta charset="utf-8"><script>
  const seen = [];
  function listen(url) {
    const source = new EventSource(url);
    for (const type of ["message", "price"]) {
      source.addEventListener(type, (event) => seen.push([event.type, event.lastEventId, event.data]));
    }
    return new Promise((resolve) => source.addEventListener("open", () => resolve()));
  }
</script>`;

const site = { args: ["-D", "site"], files: { "site/index.html": PAGE } };

needs("chromium")("a browser's EventSource", () => {
  test("receives what a page on another origin publishes", async () => {
    const [pages, server] = await Promise.all([serve(site), serve()]);
    const page = await openPage(pages.url);
    await page.evaluate(`listen("${server.url}/sse")`);
    const status = await page.evaluate(async (url) => {
      const headers = { "content-type": "application/json", authorization: "Bearer any" };
      const body = JSON.stringify({ id: "7", event: "price", data: " é😀\r\n\nevent: forged\n", comment: "unseen" });
      return (await fetch(url, { method: "POST", headers, body })).status;
    }, `${server.url}/sse`);
    expect(status).toBe(202);
    await server.publishData("");
    await until(() => page.evaluate("seen.length >= 2"));
    expect(await page.evaluate("seen")).toEqual([
      ["price", "7", " é😀\n\nevent: forged\n"],
      ["message", "7", ""],
    ]);
  });

  test("reconnects after the timeout with the last id it saw", async () => {
    const server = await serve({
      ...site,
      args: [...site.args, "--timeout", "200ms"],
      script: `function catchup(_, id) return { { id = (id or "") .. "é", data = "after " .. tostring(id) } } end`,
    });
    const page = await openPage(server.url);
    await page.evaluate(`listen("/sse")`);
    await until(() => page.evaluate("seen.length >= 2"));
    expect(await page.evaluate("seen.slice(0, 2)")).toEqual([
      ["message", "é", "after nil"],
      ["message", "éé", "after é"],
    ]);
  });
});
